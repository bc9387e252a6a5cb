// The `cjson` table. Decoding is lua-cjson's. Encoding is not, since that library's buffer cannot be bounded,
// has a size of type int, and is lost when Lua raises an error.

#include <climits>
#include <new>

#include "dunlin/scripting/interpreter.h"
#include "dunlin/scripting/json_encoder.h"
#include "dunlin/scripting/lua_libraries.h"
#include "dunlin/scripting/lua_support.h"

extern "C" int luaopen_cjson(lua_State* lua);

namespace dunlin::scripting {

// The library's functions for its buffers, and those that the linker puts in their place.
// NOLINTBEGIN(misc-use-internal-linkage)
void* stock_new_json_buffer(int size) asm("__real_strbuf_new");
void* new_json_buffer(int size) asm("__wrap_strbuf_new");
void stock_free_json_buffer(void* buffer) asm("__real_strbuf_free");
void free_json_buffer(void* buffer) asm("__wrap_strbuf_free");
// NOLINTEND(misc-use-internal-linkage)

namespace {

/// The decoder counts in ints.
constexpr size_t kMaxDecodedText = 1'000'000'000;
constexpr int kDefaultDecodeDepth = 1000;

/// The decoder takes one buffer for each call, and does not free it if Lua runs out of memory meanwhile.
thread_local void* decoder_buffer = nullptr;

int bounded_decode(lua_State* lua) {
  if (text_at(lua, 1).size() > kMaxDecodedText) raise(lua, "JSON text is too long");
  return call_wrapped(lua);
}

JsonSettings& json_settings(lua_State* lua) {
  return *static_cast<JsonSettings*>(lua_touserdata(lua, lua_upvalueindex(1)));
}

int encode_json(lua_State* lua) {
  luaL_argcheck(lua, lua_gettop(lua) == 1, 1, "expected 1 argument");
  push_json(lua, json_settings(lua));
  return 1;
}

/// A function for settings takes up to `count` values, leaves a setting alone for nil, and returns them all.
JsonSettings& settings_to_change(lua_State* lua, int count) {
  luaL_argcheck(lua, lua_gettop(lua) <= count, count + 1, "found too many arguments");
  lua_settop(lua, count);
  Interpreter::of(lua).note_changed_settings();
  return json_settings(lua);
}

void exchange_number(lua_State* lua, int argument, int& setting, int low, int high) {
  if (!lua_isnil(lua, argument)) {
    const lua_Integer wanted = luaL_checkinteger(lua, argument);
    if (wanted < low || wanted > high)
      luaL_argerror(lua, 1, lua_pushfstring(lua, "expected integer between %d and %d", low, high));
    setting = static_cast<int>(wanted);
  }
  lua_pushinteger(lua, setting);
}

constexpr const char* kOffOrOn[] = {"off", "on", nullptr};
constexpr const char* kOffOnOrNull[] = {"off", "on", "null", nullptr};

/// The first two choices are also known as false and true.
void exchange_choice(lua_State* lua, int argument, int& setting, const char* const* choices = kOffOrOn) {
  if (lua_isboolean(lua, argument)) {
    setting = lua_toboolean(lua, argument);
  } else if (!lua_isnil(lua, argument)) {
    setting = luaL_checkoption(lua, argument, nullptr, choices);
  }
  setting <= 1 ? lua_pushboolean(lua, setting) : lua_pushstring(lua, choices[setting]);
}

int encode_sparse_array(lua_State* lua) {
  JsonSettings& settings = settings_to_change(lua, 3);
  exchange_choice(lua, 1, settings.converts_sparse);
  exchange_number(lua, 2, settings.sparse_ratio, 0, INT_MAX);
  exchange_number(lua, 3, settings.sparse_safe, 0, INT_MAX);
  return 3;
}

int encode_max_depth(lua_State* lua) {
  exchange_number(lua, 1, settings_to_change(lua, 1).max_depth, 1, INT_MAX);
  return 1;
}

int encode_number_precision(lua_State* lua) {
  exchange_number(lua, 1, settings_to_change(lua, 1).precision, 1, kNumberPrecision);
  return 1;
}

int encode_keep_buffer(lua_State* lua) {
  exchange_choice(lua, 1, settings_to_change(lua, 1).keeps_buffer);
  return 1;
}

int encode_invalid_numbers(lua_State* lua) {
  exchange_choice(lua, 1, settings_to_change(lua, 1).invalid_numbers, kOffOnOrNull);
  return 1;
}

/// Calls a function of the table on top with the value above it.
void set_library_setting(lua_State* lua, const char* name) {
  lua_getfield(lua, -2, name);
  lua_insert(lua, -2);
  lua_call(lua, 1, 0);
}

/// Frees the buffer of the library's encoder, and with it the need for a finalizer, which could run, and
/// fail, wherever Lua allocates.
void retire_library_encoder(lua_State* lua) {
  lua_pushboolean(lua, 0);
  set_library_setting(lua, "encode_keep_buffer");
  lua_getfield(lua, -1, "encode");
  lua_getupvalue(lua, -1, 1);
  lua_pushnil(lua);
  lua_setmetatable(lua, -2);
  lua_pop(lua, 2);
}

int new_cjson(lua_State* lua) {
  push_cjson(lua);
  return 1;
}

}  // namespace

void* new_json_buffer(int size) {
  free_abandoned_json_buffer();
  return decoder_buffer = stock_new_json_buffer(size);
}

void free_json_buffer(void* buffer) {
  if (buffer == decoder_buffer) decoder_buffer = nullptr;
  stock_free_json_buffer(buffer);
}

void free_abandoned_json_buffer() {
  if (decoder_buffer) free_json_buffer(decoder_buffer);
}

void push_cjson(lua_State* lua) {
  lua_pushcfunction(lua, luaopen_cjson);
  lua_call(lua, 0, 1);
  retire_library_encoder(lua);
  wrap_function(lua, "decode", bounded_decode);
  wrap_function(lua, "decode_max_depth", change_setting);
  wrap_function(lua, "decode_invalid_numbers", change_setting);

  constexpr luaL_Reg kOwnFunctions[] = {{"new", new_cjson},
                                        {"encode", encode_json},
                                        {"encode_sparse_array", encode_sparse_array},
                                        {"encode_max_depth", encode_max_depth},
                                        {"encode_number_precision", encode_number_precision},
                                        {"encode_keep_buffer", encode_keep_buffer},
                                        {"encode_invalid_numbers", encode_invalid_numbers},
                                        {}};
  new (lua_newuserdata(lua, sizeof(JsonSettings))) JsonSettings();
  luaL_openlib(lua, nullptr, kOwnFunctions, 1);
}

void reset_cjson(lua_State* lua) {
  lua_pushinteger(lua, kDefaultDecodeDepth);
  set_library_setting(lua, "decode_max_depth");
  lua_pushboolean(lua, 1);
  set_library_setting(lua, "decode_invalid_numbers");
  lua_getfield(lua, -1, "encode");
  lua_getupvalue(lua, -1, 1);
  *static_cast<JsonSettings*>(lua_touserdata(lua, -1)) = {};
  lua_pop(lua, 2);
}

}  // namespace dunlin::scripting
