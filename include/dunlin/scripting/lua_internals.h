#pragma once

struct lua_State;

/// What Lua's public interface cannot do. Lua is linked statically, and the linker's `--wrap` sends a few
/// calls between its own files to lua_internals.cpp. Only that file knows how Lua 5.1.5 lays out its objects.
namespace dunlin::scripting {

/// Every write to a locked table raises an error, a raw one too. `index` must hold a table.
void set_locked(lua_State* lua, int index, bool is_locked);
bool is_locked(lua_State* lua, int index);
[[noreturn]] void raise_locked(lua_State* lua);

/// As lua_error(), but calls no message handler.
[[noreturn]] void raise_past_handler(lua_State* thread);
/// Raises Lua's "not enough memory" without allocating. `thread` must be inside a protected call.
[[noreturn]] void raise_allocation_failure(lua_State* thread);

}  // namespace dunlin::scripting
