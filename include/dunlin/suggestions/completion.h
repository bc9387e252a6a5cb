#pragma once

#include "dunlin/suggestions/dictionary.h"

namespace dunlin::suggestions {

struct Completion {
  std::string text;
  /// The text's score, or 2^31 for the prefix itself, times e^(-2 × edits) / sqrt(1 + difference in length).
  float score = 0;
  std::string_view payload;  ///< Valid until the dictionary changes.
};

/// The best `count` texts that start with `prefix` in any case, or within `max_edits` of it, the best first.
/// Requires a prefix of at most kMaxPrefixLength letters.
std::vector<Completion> complete(const Dictionary& dictionary, std::string_view prefix, size_t max_edits,
                                 size_t count);

}  // namespace dunlin::suggestions
