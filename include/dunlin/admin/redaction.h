#pragma once

#include <cstddef>
#include <string_view>

namespace dunlin {

class Call;

inline constexpr std::string_view kRedacted = "(redacted)";

/// An argument as logs and monitors may show it: kRedacted if it could be a credential. It does not allocate.
std::string_view loggable_argument(const Call& call, size_t index);

}  // namespace dunlin
