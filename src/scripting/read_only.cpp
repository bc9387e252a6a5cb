#include "dunlin/scripting/read_only.h"

#include "dunlin/scripting/lua_internals.h"
#include "dunlin/scripting/lua_support.h"

namespace dunlin::scripting {
namespace {

int refuse_missing_field(lua_State* lua) {
  const std::string_view name = lua_isstring(lua, 2) != 0 ? text_at(lua, 2) : luaL_typename(lua, 2);
  raise(lua, formatted(lua, "Script attempted to access nonexistent global variable '{}'", name));
}

int set_metatable_unless_locked(lua_State* lua) {
  if (lua_istable(lua, 1) && is_locked(lua, 1)) raise_locked(lua);
  return call_wrapped(lua);
}

}  // namespace

void make_read_only(lua_State* lua) {
  if (is_locked(lua, -1)) return;
  set_locked(lua, -1, true);
  luaL_checkstack(lua, 2, "nested too deeply");
  for (lua_pushnil(lua); lua_next(lua, -2) != 0; lua_pop(lua, 1)) {
    if (lua_istable(lua, -1)) make_read_only(lua);
  }
  if (lua_getmetatable(lua, -1) == 0) return;
  make_read_only(lua);
  lua_pop(lua, 1);
}

void forbid_missing_fields(lua_State* lua) {
  lua_pushcfunction(lua, refuse_missing_field);
  enclose(lua, "__index");
  lua_setmetatable(lua, -2);
}

void guard_metatables(lua_State* lua) {
  lua_pushvalue(lua, LUA_GLOBALSINDEX);
  wrap_function(lua, "setmetatable", set_metatable_unless_locked);
  lua_pushliteral(lua, "");
  lua_getmetatable(lua, -1);
  make_read_only(lua);
  lua_pop(lua, 3);
}

}  // namespace dunlin::scripting
