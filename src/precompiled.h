// What nearly every unit includes, for GCC to parse once. Sources still include all that they use.

#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bitset>
#include <charconv>
#include <cmath>
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <ranges>
#include <set>
#include <span>
#include <string>
#include <unordered_map>
#include <variant>
#include <vector>

// Version 9 has this in its library but does not say so, and each user of format_to would compile it anew.
#if FMT_VERSION / 10'000 == 9
extern template void fmt::detail::vformat_to(buffer<char>&, string_view, format_args, locale_ref);
#endif
