#pragma once

#include <sys/types.h>

#include <cstdint>
#include <vector>

#include "dunlin/base/result.h"

namespace dunlin {

/// Forks, and returns 0 in the child. The child dies with its parent and has none of its signal handlers.
/// Of the descriptors it has only the standard ones and `kept`: no other socket, no ring and no loop.
/// It must end with _exit().
Result<pid_t> fork_detached(std::vector<int> kept);

/// Whether this process came from fork_detached().
bool is_forked_child();
/// How many children fork_detached() has made.
uint64_t fork_count();

}  // namespace dunlin
