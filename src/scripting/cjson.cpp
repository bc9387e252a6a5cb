// The lua-cjson library, behind checks: its buffers are outside Lua's heap, have sizes of type int, and end
// the process when they cannot grow.

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <initializer_list>
#include <numeric>

#include "dunlin/scripting/interpreter.h"
#include "dunlin/scripting/lua_libraries.h"
#include "dunlin/scripting/lua_support.h"

extern "C" int luaopen_cjson(lua_State* lua);

namespace dunlin::scripting {
namespace {

constexpr double kMaxJsonBuffer = 1e9;
/// A larger buffer is not kept for the next script.
constexpr double kKeptJsonBuffer = 1 << 20;
constexpr int kDefaultJsonDepth = 1000;

/// Adds up the most that encoding a value can take. Tables that share others can make that astronomical.
class JsonSizer {
 public:
  explicit JsonSizer(lua_State* lua)
      : lua_(lua),
        limit_(std::min(kMaxJsonBuffer, static_cast<double>(Interpreter::of(lua).buffer_limit()))) {}

  double size() const { return size_; }

  void add_value(int index, int depth) {
    constexpr double kLongestScalar = 32;
    constexpr double kLongestEscape = 6;
    const int type = lua_type(lua_, index);
    add(kLongestScalar);
    if (type == LUA_TSTRING) add(kLongestEscape * static_cast<double>(lua_objlen(lua_, index)));
    if (type == LUA_TTABLE) add_table(index, depth + 1);
  }

 private:
  void add(double bytes) {
    size_ += bytes;
    if (size_ > limit_) raise(lua_, "Cannot serialise, the result would be too large");
  }

  void add_table(int index, int depth) {
    luaL_checkstack(lua_, LUA_MINSTACK, "nested too deeply");
    if (depth > kDefaultJsonDepth) check_depth(depth);
    double count = 0;
    double last_index = 0;
    const int key = lua_gettop(lua_) + 1;
    for (lua_pushnil(lua_); lua_next(lua_, index) != 0; lua_pop(lua_, 1), ++count) {
      const int key_type = lua_type(lua_, key);
      last_index = key_type == LUA_TNUMBER ? std::max(last_index, lua_tonumber(lua_, key)) : last_index;
      if (key_type != LUA_TTABLE) add_value(key, depth);
      add_value(key + 1, depth);
    }
    if (last_index > 2 * count) add_gaps(count, last_index);
  }

  /// Pushes the values of a setting. From a copy of the functions, since `cjson.new()` is writable.
  void push_setting(const char* name, int values) {
    lua_getfield(lua_, kWrapperExtra, name);
    lua_call(lua_, 0, values);
  }

  void check_depth(int depth) {
    push_setting("encode_max_depth", 1);
    const auto allowed = lua_tointeger(lua_, -1);
    if (depth > allowed) raise(lua_, fmt::format("Cannot serialise, excessive nesting ({})", allowed + 1));
    lua_pop(lua_, 1);
  }

  /// The gaps of an array become nulls, unless the settings call it too sparse.
  void add_gaps(double count, double last_index) {
    constexpr double kNullSize = 5;
    push_setting("encode_sparse_array", 3);
    const double ratio = lua_tonumber(lua_, -2);
    const bool is_too_sparse = ratio > 0 && last_index > count * ratio && last_index > lua_tonumber(lua_, -1);
    lua_pop(lua_, 3);
    if (!is_too_sparse) add(kNullSize * last_index);
  }

  lua_State* lua_;
  double limit_;
  double size_ = 0;
};

double most_encoded_size(lua_State* lua) {
  JsonSizer sizer(lua);
  if (lua_gettop(lua) == 1) sizer.add_value(1, 0);
  return sizer.size();
}

int bounded_encode(lua_State* lua) {
  if (most_encoded_size(lua) > kKeptJsonBuffer) Interpreter::of(lua).note_changed_settings();
  return call_wrapped(lua);
}

/// The library loses its scratch buffer if Lua runs out of memory under it, so that is found out before.
void require_room(lua_State* lua, size_t bytes) {
  const Interpreter& interpreter = Interpreter::of(lua);
  if (bytes > interpreter.room()) lua_gc(lua, LUA_GCCOLLECT, 0);
  if (bytes > interpreter.room()) Interpreter::raise_out_of_memory(lua);
}

/// For the instances of cjson.new(): a script can make any number, so none may keep its buffer.
int encode_keeping_nothing(lua_State* lua) {
  require_room(lua, static_cast<size_t>(most_encoded_size(lua)));
  lua_getfield(lua, kWrapperExtra, "encode_keep_buffer");
  lua_pushboolean(lua, 0);
  lua_call(lua, 1, 0);
  return call_wrapped(lua);
}

/// The most that a byte of JSON adds to Lua's heap. A table may have twice the slots that it needs.
constexpr size_t decoded_cost(char byte) {
  if (byte == ':') return 120;
  if (byte == '[' || byte == '{') return 96;
  return byte == ',' || byte == '"' ? 32 : 1;
}

int bounded_decode(lua_State* lua) {
  const std::string_view text = text_at(lua, 1);
  if (static_cast<double>(text.size()) > kMaxJsonBuffer) raise(lua, "JSON text is too long");
  if (text.size() * decoded_cost(':') > Interpreter::of(lua).room())
    require_room(lua, std::transform_reduce(text.begin(), text.end(), size_t{0}, std::plus(), decoded_cost));
  return call_wrapped(lua);
}

void push_cjson_with(lua_State* lua, lua_CFunction encode);

int new_cjson(lua_State* lua) {
  push_cjson_with(lua, encode_keeping_nothing);
  return 1;
}

void push_setting_value(lua_State* lua, bool flag) { lua_pushboolean(lua, flag ? 1 : 0); }
void push_setting_value(lua_State* lua, int number) { lua_pushinteger(lua, number); }

template <class... Values>
void set_json_setting(lua_State* lua, const char* name, Values... values) {
  lua_getfield(lua, -1, name);
  (push_setting_value(lua, values), ...);
  lua_call(lua, sizeof...(values), 0);
}

void push_cjson_with(lua_State* lua, lua_CFunction encode) {
  lua_pushcfunction(lua, luaopen_cjson);
  lua_call(lua, 0, 1);
  lua_newtable(lua);
  for (const char* name :
       {"encode_sparse_array", "encode_max_depth", "decode_max_depth", "encode_number_precision",
        "encode_keep_buffer", "encode_invalid_numbers", "decode_invalid_numbers"}) {
    lua_getfield(lua, -2, name);
    lua_setfield(lua, -2, name);
    lua_pushvalue(lua, -2);
    wrap_function(lua, name, change_setting);
    lua_pop(lua, 1);
  }
  lua_setfield(lua, -2, "settings");
  wrap_function(lua, "encode", encode, "settings");
  lua_pushnil(lua);
  lua_setfield(lua, -2, "settings");
  wrap_function(lua, "decode", bounded_decode);
  wrap_function(lua, "new", new_cjson);
}

}  // namespace

void push_cjson(lua_State* lua) { push_cjson_with(lua, bounded_encode); }

void reset_cjson(lua_State* lua) {
  set_json_setting(lua, "encode_sparse_array", false, 2, 10);
  set_json_setting(lua, "encode_max_depth", kDefaultJsonDepth);
  set_json_setting(lua, "decode_max_depth", kDefaultJsonDepth);
  set_json_setting(lua, "encode_number_precision", 14);
  set_json_setting(lua, "encode_invalid_numbers", false);
  set_json_setting(lua, "decode_invalid_numbers", true);
  // Switching this off frees the buffer.
  set_json_setting(lua, "encode_keep_buffer", false);
  set_json_setting(lua, "encode_keep_buffer", true);
}

}  // namespace dunlin::scripting
