#pragma once

#include <string>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/memory/compression/table_set.h"

namespace dunlin {

/// Goes round all keys in SCAN order, pass after pass, and may stop between any two. It keeps no address.
class KeyWalk {
 public:
  using Filter = FunctionRef<bool(const Entry&)>;
  using Taker = FunctionRef<void(int table, const Entry&)>;

  /// Either gives `take` one entry that was wanted, or asks about the few of the next bucket. Tells whether
  /// that ended a pass.
  bool step(const TableSet& tables, Filter is_wanted, Taker take);

 private:
  int table_ = 0;
  uint64_t cursor_ = 0;
  bool is_at_end_of_table_ = false;
  /// Of the last bucket. Their values may be too large to take all at once.
  std::vector<std::string> wanted_keys_;
};

}  // namespace dunlin
