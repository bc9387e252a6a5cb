#include "dunlin/types/value_type.h"

#include <iterator>

#include "dunlin/base/text.h"

namespace dunlin {
namespace {

constexpr std::string_view kTypeNames[] = {"string", "list", "set", "zset", "hash", "stream"};

}  // namespace

std::string_view type_name(ValueType type) { return kTypeNames[static_cast<size_t>(type)]; }

std::optional<ValueType> parse_type_name(std::string_view name) {
  for (size_t index = 0; index < std::size(kTypeNames); ++index) {
    if (equals_ignoring_case(name, kTypeNames[index])) return static_cast<ValueType>(index);
  }
  return std::nullopt;
}

}  // namespace dunlin
