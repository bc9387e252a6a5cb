#include "dunlin/scripting/lua_support.h"

#include <iterator>
#include <utility>

#include "dunlin/scripting/interpreter.h"

namespace dunlin::scripting {

size_t count_entries(lua_State* lua, int table) {
  size_t count = 0;
  for (lua_pushnil(lua); lua_next(lua, table) != 0; lua_pop(lua, 1)) ++count;
  return count;
}

size_t count_leading_elements(lua_State* lua, int table) {
  for (int count = 0;; ++count) {
    lua_rawgeti(lua, table, count + 1);
    const bool has_ended = lua_isnil(lua, -1);
    lua_pop(lua, 1);
    if (has_ended) return count;
  }
}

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

const std::string& format_into_scratch(lua_State* lua, fmt::string_view pattern, fmt::format_args arguments) {
  std::string& text = Interpreter::of(lua).scratch();
  fmt::vformat_to(std::back_inserter(text), pattern, arguments);
  return text;
}

void wrap_function(lua_State* lua, const char* name, lua_CFunction wrapper) {
  const int table = lua_gettop(lua);
  lua_getfield(lua, table, name);
  if (!lua_getupvalue(lua, -1, 1)) lua_pushnil(lua);
  lua_insert(lua, -2);
  lua_pushcclosure(lua, wrapper, 2);
  lua_setfield(lua, table, name);
}

}  // namespace dunlin::scripting
