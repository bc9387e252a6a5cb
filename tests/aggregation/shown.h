#pragma once

#include "dunlin/aggregation/value.h"
#include "dunlin/base/text.h"

namespace dunlin::aggregation {

inline std::string shown(const Value& value) {
  if (!value.list()) return value.is_nothing() ? "null" : value.to_text();
  std::vector<std::string> elements;
  for (const Value& element : *value.list()) elements.push_back(shown(element));
  return "[" + join(elements, "|") + "]";
}

}  // namespace dunlin::aggregation
