#include "dunlin/memory/byte_limit.h"

#include "dunlin/base/number_text.h"

namespace dunlin {

Binding ByteLimit::binding(ErrorText problem) {
  return {.parse = [this, problem](std::string_view text) -> Status {
            const bool share = text.ends_with('%');
            const auto value = share ? parse_integer(text.substr(0, text.size() - 1)) : parse_byte_size(text);
            if (!value || *value < 0) return problem;
            if (share && *value > 100) return Error("percentage argument must be less or equal to 100");
            *this = {.number = static_cast<size_t>(*value), .is_percentage = share && *value != 0};
            return {};
          },
          .format = [this] { return std::to_string(number) + (is_percentage ? "%" : ""); },
          .accepts = "bytes, or 1% to 100%"};
}

}  // namespace dunlin
