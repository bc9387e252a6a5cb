#pragma once

#include <string>

#include "dunlin/commands/streams/stream_keys.h"
#include "dunlin/engine/options.h"

namespace dunlin {

/// XADD's `IDMP producer id` or `IDMPAUTO producer`.
class IdempotentAdd {
 public:
  Status take(Options& options);
  bool is_given() const { return !producer_.empty(); }

  /// The rest require is_given(). Call this first: IDMPAUTO takes its ID from the entry's content.
  void identify(StreamFields fields);
  /// The entry that an earlier request with this ID made. It counts the duplicate, if there is one.
  std::optional<StreamId> find_duplicate(const Call& call, Stream& stream) const;
  void remember(const Call& call, Stream& stream, StreamId entry) const;
  /// Adds the words for an effect.
  void describe(std::vector<Element>& words) const;

 private:
  std::string_view producer_;
  std::string id_;
};

}  // namespace dunlin
