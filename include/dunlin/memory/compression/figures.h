#pragma once

#include <cstddef>
#include <cstdint>

namespace dunlin {

/// What compression saves and costs at one moment. CompressionLedger documents the members.
struct CompressionFigures {
  size_t values = 0;
  size_t plain_bytes = 0;
  size_t stored_bytes = 0;
  /// Dictionaries, lists of field names, and samples.
  size_t overhead_bytes = 0;
  size_t dictionaries = 0;
  size_t name_lists = 0;

  /// Negative while the overhead is the greater.
  int64_t saved_bytes() const { return static_cast<int64_t>(plain_bytes - stored_bytes - overhead_bytes); }
};

}  // namespace dunlin
