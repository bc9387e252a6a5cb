#pragma once

#include "dunlin/membership/environment.h"

namespace dunlin::cluster {

/// The primary that has lost its replicas and that this replica should move to, if any. Call it at each tick.
///
/// Nobody is asked. Each replica works out by the same rule which one is to move: the one with the lowest ID
/// among those of the primaries that have the most.
Node* primary_in_need(Context& context);

}  // namespace dunlin::cluster
