#pragma once

#include <string_view>

#include "support/resp_value.h"

namespace dunlin {

/// Parses a search query in both grammars, and runs what is accepted on a small index.
bool fuzz_query(std::string_view input);
Words query_seeds();

}  // namespace dunlin
