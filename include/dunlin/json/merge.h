#pragma once

#include "dunlin/json/document.h"

namespace dunlin::json {

/// Applies a flat merge patch, as RFC 7396 defines it, to the value at `location`. The result is no deeper
/// there than the patch or the value was.
void merge(Document& document, Location location, Value patch);

}  // namespace dunlin::json
