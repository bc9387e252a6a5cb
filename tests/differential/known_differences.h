#pragma once

#include "support/resp_value.h"

namespace dunlin {

/// Redis 7.4 now and then ends a long double-precision number with other digits that read back the same.
bool differs_in_last_digits(const RespValue& ours, const RespValue& theirs);

/// Whether `ours` is how Redis 7.4 answers a request that Redis 7.0 answered with `theirs`.
/// `request` has its name in upper case.
bool changed_since_redis_7_0(const Words& request, const RespValue& ours, const RespValue& theirs);

}  // namespace dunlin
