#pragma once

#include <optional>
#include <string_view>

#include "dunlin/commands/streams/stream_keys.h"

namespace dunlin {

/// What comes before the keys in XREAD and XREADGROUP.
struct StreamReadOptions {
  static Result<StreamReadOptions> parse(const Call& call, bool for_group);

  /// The most entries from each stream, the most from all together, and the most bytes that those may take.
  size_t count = kAllEntries;
  size_t max_count = kAllEntries;
  size_t max_bytes = SIZE_MAX;
  std::optional<UnixMillis> deadline;
  std::optional<std::string_view> group;
  std::string_view consumer;
  bool keeps_pending = true;
  /// With CLAIM: how long a pending entry must have waited to be taken over.
  std::optional<int64_t> min_idle;
  size_t first_key = 0;
  size_t key_count = 0;
};

}  // namespace dunlin
