#pragma once

#include <cstdint>
#include <string_view>

struct lua_State;

namespace dunlin::scripting {

/// Puts the safe parts of Lua's standard library, and `bit`, among the globals.
void open_standard_libraries(lua_State* lua);

/// Why Lua's parser must not be given `source`; null if it may.
const char* problem_with_source(std::string_view source);

/// A wrapper for functions whose effect would outlast the script, unless the interpreter undid it.
int change_setting(lua_State* lua);

/// These push the library's table.
void push_cjson(lua_State* lua);
void push_cmsgpack(lua_State* lua);
void push_struct(lua_State* lua);

/// Gives the cjson table on top its default settings again.
void reset_cjson(lua_State* lua);
/// Frees what a cjson.decode() that ran out of memory has left behind.
void free_abandoned_json_buffer();

/// The value of a signed integer of `width` bytes, 1 to 8, that stands in the low bytes of `bits`.
constexpr int64_t sign_extended(uint64_t bits, size_t width) {
  const size_t unused = 64 - 8 * width;
  return static_cast<int64_t>(bits << unused) >> unused;
}

}  // namespace dunlin::scripting
