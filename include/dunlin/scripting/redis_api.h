#pragma once

#include "dunlin/base/version.h"
#include "dunlin/scripting/script_runner.h"

namespace dunlin::scripting {

/// Pushes a table with the part of `redis` that needs no running script: the log and the version.
void push_basic_redis_api(lua_State* lua);
/// Makes the global `redis` tell `version`. Call it before a script runs.
void show_redis_version(Interpreter& interpreter, RedisVersion version);

/// Makes an interpreter whose global `redis` calls commands through `runner`.
std::unique_ptr<Interpreter> make_interpreter(ScriptRunner& runner, ScriptKind kind);

}  // namespace dunlin::scripting
