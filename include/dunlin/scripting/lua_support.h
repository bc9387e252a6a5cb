#pragma once

#include <fmt/format.h>
#include <lua.hpp>

#include <cmath>
#include <concepts>
#include <string>
#include <string_view>

/// Helpers over Lua's C interface.
///
/// Lua raises errors with longjmp(), which runs no destructors, and during a script any call that allocates
/// may raise one. So no object with a destructor may live across such a call. Build text in
/// Interpreter::scratch(), or lift the memory limit with an Interpreter::LimitScope and raise nothing.
namespace dunlin::scripting {

/// How deep tables may nest in a reply or in MessagePack, which are converted by recursion.
inline constexpr int kMaxTableNesting = 2000;

/// Lua writes numbers as "%.14g" does.
inline constexpr int kNumberPrecision = 14;

/// Whether that gives plain digits, which NumberText writes much faster.
inline bool prints_as_integer(double number) {
  return std::fabs(number) < 1e14 && number == static_cast<double>(static_cast<int64_t>(number));
}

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

/// These take the absolute index of a table. Its leading elements are those from 1 up to the first nil.
size_t count_entries(lua_State* lua, int table);
size_t count_leading_elements(lua_State* lua, int table);

/// Replaces the value on top with a table that holds it under `name`.
void enclose(lua_State* lua, const char* name);

/// Raises `message` behind the place in the script that called the running function.
[[noreturn]] void raise(lua_State* lua, std::string_view message);
/// Raises `{err = message}`, which reaches the client as it is.
[[noreturn]] void raise_reply(lua_State* lua, std::string_view message);
/// The string would never be freed.
void raise(lua_State* lua, const std::same_as<std::string> auto& message) = delete;
void raise_reply(lua_State* lua, const std::same_as<std::string> auto& message) = delete;

const std::string& format_into_scratch(lua_State* lua, fmt::string_view pattern, fmt::format_args arguments);

/// A message to raise. It replaces the interpreter's scratch text, and a zero follows it.
template <class... Args>
std::string_view formatted(lua_State* lua, fmt::format_string<Args...> pattern, Args&&... arguments) {
#if FMT_VERSION >= 100000
  return format_into_scratch(lua, pattern.get(), fmt::make_format_args(arguments...));
#else
  return format_into_scratch(lua, pattern, fmt::make_format_args(arguments...));
#endif
}

/// Replaces the C function `name` of the table on top with `wrapper`.
void wrap_function(lua_State* lua, const char* name, lua_CFunction wrapper);

/// From a wrapper: runs the original in the wrapper's own frame, so that its errors name the right function
/// and line. The original may use one upvalue.
inline int call_wrapped(lua_State* lua) { return lua_tocfunction(lua, lua_upvalueindex(2))(lua); }

}  // namespace dunlin::scripting
