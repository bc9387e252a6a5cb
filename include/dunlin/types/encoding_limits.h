#pragma once

#include <cstdint>

namespace dunlin {

/// How far a collection may grow in its packed encoding.
struct PackedLimits {
  int64_t max_entries;
  /// The longest element, in bytes.
  int64_t max_value;
};

struct ListLimits {
  /// Positive: elements a node. -1 to -5: 4, 8, 16, 32 or 64 KiB a node.
  int64_t node_size = -2;
  /// How many nodes at each end stay uncompressed; 0 compresses none.
  int64_t compress_depth = 0;
  /// For tests: no node of a QuickList is larger, so that even short elements can have one to themselves.
  int64_t node_byte_cap = INT64_MAX;
};

struct SetLimits {
  int64_t max_intset_entries = 512;
  PackedLimits packed{.max_entries = 128, .max_value = 64};
};

/// How long, and how many of each producer's, idempotent IDs a stream remembers.
struct IdempotencyWindow {
  /// The least of either is 1.
  static constexpr int64_t kMostSeconds = 86'400;
  static constexpr int64_t kMostIds = 10'000;

  bool operator==(const IdempotencyWindow&) const = default;

  int64_t seconds = 100;
  int64_t max_ids = 100;
};

struct StreamLimits {
  /// When a stream starts a new node; 0 for no limit.
  int64_t node_max_bytes = 4096;
  int64_t node_max_entries = 100;
  /// For streams that have no window of their own yet.
  IdempotencyWindow idempotency;
};

/// The settings at which values change encoding. Values do not keep them: each change is given its own.
struct EncodingLimits {
  PackedLimits hash{.max_entries = 512, .max_value = 64};
  PackedLimits zset{.max_entries = 128, .max_value = 64};
  SetLimits set;
  ListLimits list;
  int64_t hll_sparse_max_bytes = 3000;
  StreamLimits stream;
};

}  // namespace dunlin
