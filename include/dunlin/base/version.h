#pragma once

#include <string_view>

namespace dunlin {

std::string_view dunlin_version();

/// The version that clients are told. They choose which commands to send by it.
inline constexpr std::string_view kCompatibleVersion = "7.4.1";

}  // namespace dunlin
