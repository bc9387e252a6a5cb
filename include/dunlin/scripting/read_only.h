#pragma once

struct lua_State;

/// Lua 5.1 has no read-only tables, so scripts get views: empty tables whose locked metatable reads from the
/// real one and refuses writes. The real table never reaches a script.
namespace dunlin::scripting {

/// Replaces the table on top with a view of it.
void make_read_only(lua_State* lua);

/// Makes the view at `view` read from the table on top, which is popped.
void redirect_view(lua_State* lua, int view);

/// Makes it an error to read a field that the table on top lacks.
void forbid_missing_fields(lua_State* lua);

/// Teaches views to the standard functions that bypass metatables, and locks the metatable of strings.
void guard_raw_access(lua_State* lua);

}  // namespace dunlin::scripting
