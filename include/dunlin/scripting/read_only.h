#pragma once

struct lua_State;

/// Keeps one script from changing what the next one sees.
namespace dunlin::scripting {

/// Locks the table on top, its metatable, and all tables that they hold.
void make_read_only(lua_State* lua);

/// Makes it an error to read a field that the table on top lacks.
void forbid_missing_fields(lua_State* lua);

/// Locks the metatable of strings, and makes setmetatable() refuse locked tables.
void guard_metatables(lua_State* lua);

}  // namespace dunlin::scripting
