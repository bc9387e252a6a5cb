#pragma once

#include <string_view>

#include "dunlin/base/result.h"
#include "dunlin/json/buffer.h"
#include "dunlin/json/value.h"

namespace dunlin::json {

/// These append one flat value to `out` and return it; it is valid until `out` next changes. They refuse bad
/// UTF-8, numbers that are not finite, and nesting beyond kMaxDepth. Errors are meant for clients.
Result<Value> parse_text(std::string_view text, Buffer& out);
/// RFC 8949, as far as JSON can say the same, with the typed arrays of RFC 8746 that Redis writes.
Result<Value> parse_cbor(std::string_view bytes, Buffer& out);

bool is_utf8(std::string_view text);

}  // namespace dunlin::json
