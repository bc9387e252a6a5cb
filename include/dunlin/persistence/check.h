#pragma once

#include <string>

#include "dunlin/base/file_system.h"

namespace dunlin {

struct CheckReport {
  /// Whether the file is valid, or was made so.
  bool is_valid = true;
  /// Lines for the operator.
  std::string text;
};

/// Verifies an RDB, one file of an AOF, or all the files that a manifest lists. With `repairs`, it cuts a
/// file of an AOF back to its last sound command, after making a copy beside it.
CheckReport check_file(FileSystem& files, const std::string& path, bool repairs);

}  // namespace dunlin
