#pragma once

#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"

namespace dunlin {

struct RdbSettings;

using DebugDataParts = Uses<DebugActions, ServerState>;

/// DEBUG OBJECT and POPULATE.
void add_debug_key_actions(const DebugDataParts& parts, const RdbSettings& settings);
/// DEBUG DIGEST and DIGEST-VALUE.
void add_debug_digest_actions(const DebugDataParts& parts);

}  // namespace dunlin
