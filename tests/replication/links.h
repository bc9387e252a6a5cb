#pragma once

#include <string>

#include "support/process.h"

namespace dunlin {

/// Flags that let a server of either kind start transfers at once and notice things quickly.
inline const std::string kQuickFlags = "--repl-diskless-sync-delay 0 --hz 100 --enable-debug-command yes ";

/// Flags for a replica of `primary`.
std::string replica_flags(const ServerProcess& primary);
void follow(Requester& replica, const ServerProcess& primary);
/// Waits until the link is up and the replica has applied all of the primary's stream.
[[nodiscard]] bool catches_up(Requester& replica, Requester& primary);

}  // namespace dunlin
