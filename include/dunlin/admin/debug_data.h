#pragma once

namespace dunlin {

class Engine;
struct RdbSettings;

/// DEBUG OBJECT and POPULATE.
void add_debug_key_actions(Engine& engine, const RdbSettings& settings);
/// DEBUG DIGEST and DIGEST-VALUE.
void add_debug_digest_actions(Engine& engine);

}  // namespace dunlin
