#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/base/result.h"

namespace dunlin {

/// The libraries of FUNCTION LOAD, as far as files and payloads need them. Scripting implements it;
/// persistence calls it, and brings FUNCTION DUMP and FUNCTION RESTORE.
class FunctionLibraries {
 public:
  /// What becomes of the libraries that are there already, as in FUNCTION RESTORE.
  enum class Policy { kAppend, kReplace, kFlush };

  virtual ~FunctionLibraries() = default;

  /// The source of each library, valid until the libraries change.
  virtual std::vector<std::string_view> sources() const = 0;
  /// Loads all of `sources` or, with an error worded as a reply, changes nothing. No sources with kFlush
  /// clears the libraries. It tells neither the write feed nor the count of changes.
  virtual Status restore(std::span<const std::string> sources, Policy policy) = 0;
};

}  // namespace dunlin
