#pragma once

#include <cstddef>
#include <string_view>

#include "dunlin/config/setting.h"

namespace dunlin {

/// A setting that is a size, or a share of something else such as "75%". Zero means no limit.
struct ByteLimit {
  size_t number = 0;
  bool is_percentage = false;

  size_t bytes(size_t whole) const {
    return is_percentage ? whole / 100 * number + whole % 100 * number / 100 : number;
  }
  /// `problem` is the error for text that is neither.
  Binding binding(ErrorText problem);
};

}  // namespace dunlin
