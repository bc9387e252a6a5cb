// The `cjson` table. Decoding is lua-cjson's. Encoding is not, since that library's buffer cannot be bounded,
// has a size of type int, and is lost when Lua raises an error.

#include <climits>
#include <new>

#include "dunlin/scripting/interpreter.h"
#include "dunlin/scripting/json_encoder.h"
#include "dunlin/scripting/lua_libraries.h"
#include "dunlin/scripting/lua_support.h"
#include "dunlin/scripting/read_only.h"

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

/// Pushes the valid JSON `text` with one more element at the end of each array. The decoder makes the same of
/// [] and {}; this way every array has a first element, which no object has.
void push_with_padded_arrays(lua_State* lua, std::string_view text) {
  luaL_Buffer padded;
  luaL_buffinit(lua, &padded);
  bool is_in_string = false;
  bool is_escaped = false;
  char last_sign = 0;
  for (const char byte : text) {
    if (!is_in_string && byte == ']') luaL_addstring(&padded, last_sign == '[' ? "0" : ",0");
    luaL_addchar(&padded, byte);
    if (byte == '"' && !is_escaped) is_in_string = !is_in_string;
    is_escaped = byte == '\\' && !is_escaped;
    if (!std::string_view(" \t\r\n").contains(byte)) last_sign = byte;
  }
  luaL_pushresult(&padded);
}

/// Takes that element off each array in the value on top, and gives the array the metatable at `mark`.
void mark_padded_arrays(lua_State* lua, int mark) {
  if (!lua_istable(lua, -1)) return;
  luaL_checkstack(lua, 3, "nested too deeply");
  if (const auto size = static_cast<int>(lua_objlen(lua, -1)); size > 0) {
    lua_pushnil(lua);
    lua_rawseti(lua, -2, size);
    lua_pushvalue(lua, mark);
    lua_setmetatable(lua, -2);
  }
  for (lua_pushnil(lua); lua_next(lua, -2) != 0; lua_pop(lua, 1)) mark_padded_arrays(lua, mark);
}

/// A wrapper, with the JsonSettings as a third upvalue.
int decode_json(lua_State* lua) {
  const std::string_view text = text_at(lua, 1);
  const bool marks_arrays =
      static_cast<JsonSettings*>(lua_touserdata(lua, lua_upvalueindex(3)))->marks_arrays != 0;
  if (text.size() > kMaxDecodedText / (marks_arrays ? 2 : 1)) raise(lua, "JSON text is too long");
  call_wrapped(lua);  // the text as it came, so that an error tells the true position
  if (!marks_arrays || !lua_istable(lua, -1)) return 1;

  lua_settop(lua, 1);
  push_with_padded_arrays(lua, text);
  lua_replace(lua, 1);
  call_wrapped(lua);
  lua_pushboolean(lua, 1);
  enclose(lua, kArrayMark);
  make_read_only(lua);
  lua_replace(lua, 1);
  mark_padded_arrays(lua, 1);
  return 1;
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

int decode_array_with_array_mt(lua_State* lua) {
  exchange_choice(lua, 1, settings_to_change(lua, 1).marks_arrays);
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

/// As wrap_function(), for the table below the settings, which are on top and stay there.
void wrap_decoder(lua_State* lua) {
  lua_getfield(lua, -2, "decode");
  lua_getupvalue(lua, -1, 1);
  lua_insert(lua, -2);
  lua_pushvalue(lua, -3);
  lua_pushcclosure(lua, decode_json, 3);
  lua_setfield(lua, -3, "decode");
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
  wrap_function(lua, "decode_max_depth", change_setting);
  wrap_function(lua, "decode_invalid_numbers", change_setting);

  constexpr luaL_Reg kOwnFunctions[] = {{"new", new_cjson},
                                        {"encode", encode_json},
                                        {"encode_sparse_array", encode_sparse_array},
                                        {"encode_max_depth", encode_max_depth},
                                        {"encode_number_precision", encode_number_precision},
                                        {"encode_keep_buffer", encode_keep_buffer},
                                        {"encode_invalid_numbers", encode_invalid_numbers},
                                        {"decode_array_with_array_mt", decode_array_with_array_mt},
                                        {}};
  new (lua_newuserdata(lua, sizeof(JsonSettings))) JsonSettings();
  wrap_decoder(lua);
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
