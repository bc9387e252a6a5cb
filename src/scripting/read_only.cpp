#include "dunlin/scripting/read_only.h"

#include <fmt/core.h>

#include "dunlin/scripting/lua_support.h"

namespace dunlin::scripting {
namespace {

constexpr const char* kReadOnlyMessage = "Attempt to modify a readonly table";

/// A key that marks the metatable of a view, and that no script can make.
void push_view_mark(lua_State* lua) {
  static char mark = 0;
  lua_pushlightuserdata(lua, &mark);
}

/// If the first argument is a view, replaces it with the real table.
bool see_through_view(lua_State* lua) {
  if (lua_gettop(lua) == 0 || lua_getmetatable(lua, 1) == 0) return false;
  push_view_mark(lua);
  lua_rawget(lua, -2);
  const bool is_view = !lua_isnil(lua, -1);
  if (is_view) {
    push_raw_field(lua, -2, "__index");
    lua_replace(lua, 1);
  }
  lua_pop(lua, 2);
  return is_view;
}

int refuse_assignment(lua_State* lua) { raise(lua, kReadOnlyMessage); }

int refuse_missing_field(lua_State* lua) {
  const std::string_view name = lua_isstring(lua, 2) != 0 ? text_at(lua, 2) : luaL_typename(lua, 2);
  raise(lua, fmt::format("Script attempted to access nonexistent global variable '{}'", name));
}

int write_unless_view(lua_State* lua) {
  if (!see_through_view(lua)) return call_wrapped(lua);
  lua_pushstring(lua, kReadOnlyMessage);
  return lua_error(lua);
}

/// For functions that hand out fields, but never the table.
int read_through_view(lua_State* lua) {
  see_through_view(lua);
  return call_wrapped(lua);
}

int pairs_through_view(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  lua_settop(lua, 1);
  lua_pushvalue(lua, 1);
  if (!see_through_view(lua)) return call_wrapped(lua);
  lua_pushvalue(lua, kWrapperExtra);
  lua_pushvalue(lua, 2);
  lua_pushnil(lua);
  return 3;
}

/// Methods of strings still come straight from the real table, but getmetatable("") shows only views.
void lock_string_metatable(lua_State* lua) {
  lua_pushliteral(lua, "");
  lua_getmetatable(lua, -1);
  lua_getglobal(lua, "string");
  make_read_only(lua);
  lua_pushvalue(lua, -1);
  lua_setglobal(lua, "string");
  enclose(lua, "__index");
  make_read_only(lua);
  lua_setfield(lua, -2, "__metatable");
  lua_pop(lua, 2);
}

}  // namespace

void make_read_only(lua_State* lua) {
  enclose(lua, "__index");
  lua_pushcfunction(lua, refuse_assignment);
  lua_setfield(lua, -2, "__newindex");
  push_view_mark(lua);
  lua_pushboolean(lua, 1);
  lua_rawset(lua, -3);

  lua_newtable(lua);
  lua_pushvalue(lua, -1);
  lua_setfield(lua, -3, "__metatable");  // getmetatable() gives the view itself
  lua_insert(lua, -2);
  lua_setmetatable(lua, -2);
}

void redirect_view(lua_State* lua, int view) {
  lua_getmetatable(lua, view);
  lua_insert(lua, -2);
  lua_setfield(lua, -2, "__index");
  lua_pop(lua, 1);
}

void forbid_missing_fields(lua_State* lua) {
  lua_pushcfunction(lua, refuse_missing_field);
  enclose(lua, "__index");
  lua_setmetatable(lua, -2);
}

void guard_raw_access(lua_State* lua) {
  lua_pushvalue(lua, LUA_GLOBALSINDEX);
  for (const char* name : {"rawset", "setmetatable"}) wrap_function(lua, name, write_unless_view);
  for (const char* name : {"rawget", "next"}) wrap_function(lua, name, read_through_view);
  wrap_function(lua, "pairs", pairs_through_view, "next");
  // table.remove() and table.sort() write only where there are elements, and a view has none.
  lua_getfield(lua, -1, "table");
  wrap_function(lua, "insert", write_unless_view);
  wrap_function(lua, "foreach", read_through_view);
  lua_pop(lua, 2);
  lock_string_metatable(lua);
}

}  // namespace dunlin::scripting
