#include "dunlin/scripting/lua_support.h"

#include <utility>

namespace dunlin::scripting {

void enclose(lua_State* lua, const char* name) {
  lua_createtable(lua, 0, 1);
  lua_insert(lua, -2);
  lua_setfield(lua, -2, name);
}

void raise(lua_State* lua, std::string_view message) {
  luaL_where(lua, 1);
  push_text(lua, message);
  lua_concat(lua, 2);
  lua_error(lua);
  std::unreachable();
}

void raise_reply(lua_State* lua, std::string_view message) {
  push_text(lua, message);
  enclose(lua, "err");
  lua_error(lua);
  std::unreachable();
}

void wrap_function(lua_State* lua, const char* name, lua_CFunction wrapper, const char* extra) {
  const int table = lua_gettop(lua);
  lua_getfield(lua, table, name);
  if (!lua_getupvalue(lua, -1, 1)) lua_pushnil(lua);
  lua_insert(lua, -2);
  if (extra) lua_getfield(lua, table, extra);
  lua_pushcclosure(lua, wrapper, extra ? 3 : 2);
  lua_setfield(lua, table, name);
}

}  // namespace dunlin::scripting
