#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/containers/dict.h"
#include "dunlin/engine/client.h"

namespace dunlin {

/// Which clients may have cached which key name, in any database. It holds ids, so a client that leaves or
/// stops tracking need not be searched for.
class TrackingTable {
 public:
  struct Row {
    std::string name;
    /// Sorted.
    std::vector<ClientId> readers;

    std::string_view key() const { return name; }
  };

  size_t key_count() const { return rows_.size(); }
  size_t reader_count() const { return reader_count_; }
  bool contains(HashedKey key) const { return rows_.find(key) != nullptr; }

  void add(HashedKey key, ClientId reader);
  /// Null if nobody has read the key.
  std::unique_ptr<Row> take(HashedKey key);
  /// Requires a key_count() above 0.
  std::unique_ptr<Row> take_any();

 private:
  Dict<Row, std::default_delete<Row>> rows_;
  size_t reader_count_ = 0;
};

}  // namespace dunlin
