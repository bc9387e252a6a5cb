#pragma once

#include <functional>
#include <string>
#include <unordered_map>
#include <unordered_set>

#include "dunlin/base/siphash.h"

namespace dunlin {

/// For bookkeeping by names that clients choose; searchable by view. Stored data goes into a Dict.
template <class Value>
using StringMap = std::unordered_map<std::string, Value, StringHash, std::equal_to<>>;
using StringSet = std::unordered_set<std::string, StringHash, std::equal_to<>>;

}  // namespace dunlin
