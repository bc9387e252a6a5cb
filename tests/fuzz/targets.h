#pragma once

#include <string_view>
#include <vector>

#include "support/resp_value.h"

namespace dunlin {

/// A parser that libFuzzer, and the test suite, feed arbitrary bytes.
struct FuzzTarget {
  std::string_view name;
  /// Tells whether the input was accepted. It throws if what was accepted does not hold together.
  bool (*run)(std::string_view input);
  /// Valid inputs to start from.
  Words (*seeds)();
};

const std::vector<FuzzTarget>& fuzz_targets();

}  // namespace dunlin
