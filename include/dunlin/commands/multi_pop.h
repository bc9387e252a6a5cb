#pragma once

#include "dunlin/engine/call.h"

namespace dunlin {

/// The arguments `numkeys key [key ...] <FRONT|BACK> [COUNT count]` of LMPOP, ZMPOP and their blocking forms.
struct MultiPop {
  /// `numkeys` is at `index`; `front` and `back` are the words for the two ends.
  static Result<MultiPop> parse(const Call& call, size_t index, std::string_view front,
                                std::string_view back);

  /// The keys are the arguments from `first_key` up to `end_key`.
  size_t first_key;
  size_t end_key;
  bool from_back;
  size_t count = 1;
};

}  // namespace dunlin
