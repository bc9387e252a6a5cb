#pragma once

#include <string_view>

namespace dunlin {

/// The version of Redis that brought a command, such as "get" or "client|id"; Valkey's for one that only
/// Valkey has. Empty if there is none.
std::string_view first_version_with(std::string_view command);

}  // namespace dunlin
