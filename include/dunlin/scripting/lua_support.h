#pragma once

#include <lua.hpp>

#include <string_view>

/// Helpers over Lua's C interface. The library is built as C++, so its errors are exceptions and run
/// destructors on their way out.
namespace dunlin::scripting {

/// How deep tables may nest in a reply or in MessagePack, which are converted by recursion.
inline constexpr int kMaxTableNesting = 2000;

inline void push_text(lua_State* lua, std::string_view text) {
  lua_pushlstring(lua, text.empty() ? "" : text.data(), text.size());
}

/// Valid while the value is on the stack. A number turns into a string in place; other types give nothing.
inline std::string_view text_at(lua_State* lua, int index) {
  size_t size = 0;
  const char* text = lua_tolstring(lua, index, &size);
  return {text, size};
}

/// As text_at(), but raises an error for other types.
inline std::string_view text_argument(lua_State* lua, int index) {
  size_t size = 0;
  const char* text = luaL_checklstring(lua, index, &size);
  return {text, size};
}

/// Pushes a field of the table at `index`, without asking its metatable, and returns the field's type.
inline int push_raw_field(lua_State* lua, int index, std::string_view name) {
  push_text(lua, name);
  lua_rawget(lua, index < 0 ? index - 1 : index);
  return lua_type(lua, -1);
}

/// Replaces the value on top with a table that holds it under `name`.
void enclose(lua_State* lua, const char* name);

/// Raises `message` behind the place in the script that called the running function.
[[noreturn]] void raise(lua_State* lua, std::string_view message);
/// Raises `{err = message}`, which reaches the client as it is.
[[noreturn]] void raise_reply(lua_State* lua, std::string_view message);

/// Replaces the C function `name` of the table on top with `wrapper`. If `extra` is given, the wrapper finds
/// that field of the table at kWrapperExtra.
void wrap_function(lua_State* lua, const char* name, lua_CFunction wrapper, const char* extra = nullptr);
inline constexpr int kWrapperExtra = lua_upvalueindex(3);

/// From a wrapper: runs the original in the wrapper's own frame, so that its errors name the right function
/// and line. The original may use one upvalue.
inline int call_wrapped(lua_State* lua) { return lua_tocfunction(lua, lua_upvalueindex(2))(lua); }

}  // namespace dunlin::scripting
