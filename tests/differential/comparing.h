#pragma once

#include <cstdint>
#include <string>

#include "differential/family.h"

/// What the differential tests share.
namespace dunlin {

/// The two servers read their clocks at different moments.
inline constexpr int64_t kClockSlack = 10'000;

uint64_t from_environment(const char* name, uint64_t fallback);

/// Leaves of a reply what must be equal.
RespValue essentials(RespValue reply, Agreement agreement);

/// A request, cut short for a report.
std::string shown(const Words& words);

}  // namespace dunlin
