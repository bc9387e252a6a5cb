#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/base/file_system.h"

namespace dunlin::aof {

/// The list of the AOF's files, a line each: `file <name> seq <number> type <b|h|i>`.
struct Manifest {
  struct Part {
    std::string name;
    int64_t sequence = 0;
  };

  static Result<Manifest> parse(std::string_view text);
  static Result<Manifest> read(FileSystem& files, const std::string& path);
  std::string text() const;

  /// The names of the files that hold the data, in the order of loading.
  std::vector<std::string> live_names() const;

  /// The data at the last rewrite.
  std::optional<Part> base;
  /// The writes since then; the last file takes the new ones.
  std::vector<Part> increments;
  /// Replaced by a rewrite and not yet deleted, the newest first.
  std::vector<Part> history;
};

}  // namespace dunlin::aof
