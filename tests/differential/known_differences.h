#pragma once

#include "support/resp_value.h"

namespace dunlin {

/// Whether it is one of the differences from Redis 7.4 in docs/compatibility.md.
bool differs_as_documented(const Words& request, const RespValue& ours, const RespValue& theirs);

/// Whether `ours` is how Redis 7.4 answers a request that Redis 7.0 answered with `theirs`.
/// `request` has its name in upper case.
bool changed_since_redis_7_0(const Words& request, const RespValue& ours, const RespValue& theirs);

}  // namespace dunlin
