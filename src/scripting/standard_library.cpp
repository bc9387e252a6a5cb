#include <algorithm>
#include <cmath>
#include <cstdint>
#include <ctime>
#include <string>

#include "dunlin/base/number_text.h"
#include "dunlin/scripting/interpreter.h"
#include "dunlin/scripting/lua_libraries.h"
#include "dunlin/scripting/lua_support.h"

extern "C" int luaopen_bit(lua_State* lua);

namespace dunlin::scripting {
namespace {

/// Lua's lexer counts in ints.
constexpr size_t kMaxSourceSize = size_t{512} << 20;
/// Lua's matcher recurses once for each quantifier, and does not watch the stack.
constexpr size_t kMaxQuantifiers = 5000;

/// Returns nil, and the message on top.
int fail_to_load(lua_State* lua) {
  lua_pushnil(lua);
  lua_insert(lua, -2);
  return 2;
}

int load_source(lua_State* lua, std::string_view source, const char* chunk_name) {
  if (const char* problem = problem_with_source(source)) {
    lua_pushstring(lua, problem);
    return fail_to_load(lua);
  }
  return luaL_loadbuffer(lua, source.data(), source.size(), chunk_name) == 0 ? 1 : fail_to_load(lua);
}

int load_from_string(lua_State* lua) {
  const std::string_view source = text_argument(lua, 1);
  return load_source(lua, source, luaL_optstring(lua, 2, lua_tostring(lua, 1)));
}

/// Joins the strings of the list on top.
std::string_view join_pieces(lua_State* lua, int count) {
  std::string& source = Interpreter::of(lua).scratch();
  for (int index = 1; index <= count; ++index, lua_pop(lua, 1)) {
    lua_rawgeti(lua, -1, index);
    source += text_at(lua, -1);
  }
  return source;
}

/// Gathers all pieces first, since Lua's parser is not safe against a reader that collects garbage.
int load_from_reader(lua_State* lua) {
  const char* chunk_name = luaL_optstring(lua, 2, "=(load)");
  luaL_checktype(lua, 1, LUA_TFUNCTION);
  lua_newtable(lua);
  size_t size = 0;
  for (int count = 0;; lua_rawseti(lua, -2, ++count)) {
    lua_pushvalue(lua, 1);
    if (lua_pcall(lua, 0, 1, 0) != 0) return fail_to_load(lua);
    if (!lua_isnil(lua, -1) && lua_isstring(lua, -1) == 0) {
      lua_pushliteral(lua, "reader function must return a string");
      return fail_to_load(lua);
    }
    const size_t piece_size = text_at(lua, -1).size();
    if (piece_size == 0) {
      lua_pop(lua, 1);
      return load_source(lua, join_pieces(lua, count), chunk_name);
    }
    size += piece_size;
    if (size > std::min(kMaxSourceSize, Interpreter::of(lua).buffer_limit()))
      Interpreter::raise_out_of_memory(lua);
  }
}

/// Scripts expect pcall(redis.call, ...) to give the error as a string.
int pcall_with_plain_errors(lua_State* lua) {
  const int count = lua_gettop(lua);
  if (count == 0) luaL_checkany(lua, 1);
  lua_pushboolean(lua, 1);
  lua_insert(lua, 1);
  if (lua_pcall(lua, count - 1, LUA_MULTRET, 0) == 0) return lua_gettop(lua);
  lua_pushboolean(lua, 0);
  if (!lua_istable(lua, 2)) {
    lua_pushvalue(lua, 2);
  } else if (push_raw_field(lua, 2, "err") != LUA_TSTRING) {
    lua_pop(lua, 1);
    lua_pushvalue(lua, 2);
  }
  return 2;
}

/// In Lua's own, the count of the results can overflow.
int bounded_unpack(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  const int arguments = lua_gettop(lua);
  const int64_t first = arguments < 2 ? 1 : luaL_optint(lua, 2, 1);
  const int64_t last =
      arguments < 3 || lua_isnil(lua, 3) ? static_cast<int>(lua_objlen(lua, 1)) : luaL_checkint(lua, 3);
  const int64_t count = std::max<int64_t>(last - first + 1, 0);
  if (count > LUAI_MAXCSTACK || lua_checkstack(lua, static_cast<int>(count)) == 0)
    raise(lua, "too many results to unpack");
  for (int64_t index = first; index <= last; ++index) lua_rawgeti(lua, 1, static_cast<int>(index));
  return static_cast<int>(count);
}

/// Integers skip sprintf(), and strings the search for a metamethod, which they cannot have.
int quick_tostring(lua_State* lua) {
  const int type = lua_type(lua, 1);
  if (type == LUA_TSTRING) {
    lua_settop(lua, 1);
    return 1;
  }
  const double number = type == LUA_TNUMBER ? lua_tonumber(lua, 1) : NAN;
  if (!prints_as_integer(number)) return call_wrapped(lua);
  push_text(lua, NumberText(number));
  return 1;
}

/// Lua's own calls strtod() twice.
int quick_tonumber(lua_State* lua) {
  const int type = lua_gettop(lua) == 1 ? lua_type(lua, 1) : LUA_TNONE;
  if (type == LUA_TNUMBER) return 1;
  if (type != LUA_TSTRING) return call_wrapped(lua);
  const std::string_view text = text_at(lua, 1);
  const auto integer = parse_integer(text);
  const auto number = integer ? static_cast<double>(*integer) : parse_double(text);
  if (!number) return call_wrapped(lua);
  lua_pushnumber(lua, *number);
  return 1;
}

void check_quantifiers(lua_State* lua) {
  const auto is_quantifier = [](char c) { return std::string_view("?*+-").contains(c); };
  if (static_cast<size_t>(std::ranges::count_if(text_at(lua, 2), is_quantifier)) > kMaxQuantifiers)
    raise(lua, "pattern too complex");
}

int bounded_match(lua_State* lua) {
  if (lua_objlen(lua, 2) > kMaxQuantifiers) check_quantifiers(lua);
  return call_wrapped(lua);
}

/// A fourth argument makes the pattern plain text.
int bounded_find(lua_State* lua) {
  if (lua_objlen(lua, 2) > kMaxQuantifiers && lua_toboolean(lua, 4) == 0) check_quantifiers(lua);
  return call_wrapped(lua);
}

/// POSIX's lrand48(), so that a seed gives the sequence that it gives in Redis. Calling libc's would take
/// longer than the rest of math.random().
uint32_t next_rand48(uint64_t& state) {
  state = (state * 0x5DEECE66D + 0xB) % (uint64_t{1} << 48);
  return static_cast<uint32_t>(state >> 17);
}

int random_number(lua_State* lua) {
  const uint32_t drawn = next_rand48(Interpreter::of(lua).random_state()) % INT32_MAX;
  const double fraction = static_cast<double>(drawn) / INT32_MAX;
  const int count = lua_gettop(lua);
  if (count > 2) raise(lua, "wrong number of arguments");
  if (count == 0) {
    lua_pushnumber(lua, fraction);
    return 1;
  }
  const double low = count == 2 ? luaL_checkint(lua, 1) : 1;
  const double high = luaL_checkint(lua, count);
  if (low > high) return luaL_argerror(lua, count, "interval is empty");
  lua_pushnumber(lua, std::floor(fraction * (high - low + 1)) + low);
  return 1;
}

int seed_random(lua_State* lua) {
  const auto seed = static_cast<uint32_t>(luaL_checkint(lua, 1));
  Interpreter& interpreter = Interpreter::of(lua);
  interpreter.note_changed_settings();
  interpreter.random_state() = uint64_t{seed} << 16 | 0x330E;
  return 0;
}

int cpu_seconds(lua_State* lua) {
  lua_pushnumber(lua, static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
  return 1;
}

/// The library negates the width before it bounds it, which overflows for the lowest int.
int bounded_tohex(lua_State* lua) {
  if (lua_isnumber(lua, 2) != 0) {
    const double width = lua_tonumber(lua, 2);
    lua_pushnumber(lua, std::isnan(width) ? 8 : std::clamp(width, -8.0, 8.0));
    lua_replace(lua, 2);
  }
  return call_wrapped(lua);
}

/// Leaves the library's table on top.
void open_library(lua_State* lua, lua_CFunction open) {
  lua_pushcfunction(lua, open);
  lua_call(lua, 0, 1);
}

void open_base_library(lua_State* lua) {
  open_library(lua, luaopen_base);
  // newproxy() makes finalizers, which would run inside later scripts.
  for (const char* name : {"dofile", "loadfile", "print", "newproxy"}) {
    lua_pushnil(lua);
    lua_setglobal(lua, name);
  }
  lua_register(lua, "loadstring", load_from_string);
  lua_register(lua, "load", load_from_reader);
  lua_register(lua, "pcall", pcall_with_plain_errors);
  wrap_function(lua, "setfenv", change_setting);
  wrap_function(lua, "collectgarbage", change_setting);
  lua_register(lua, "unpack", bounded_unpack);
  wrap_function(lua, "tostring", quick_tostring);
  wrap_function(lua, "tonumber", quick_tonumber);
}

}  // namespace

int change_setting(lua_State* lua) {
  Interpreter::of(lua).note_changed_settings();
  return call_wrapped(lua);
}

const char* problem_with_source(std::string_view source) {
  if (source.starts_with(LUA_SIGNATURE[0])) return "bytecode cannot be loaded";  // it can corrupt memory
  return source.size() > kMaxSourceSize ? "source is too long" : nullptr;
}

void open_standard_libraries(lua_State* lua) {
  const int top = lua_gettop(lua);
  open_base_library(lua);
  open_library(lua, luaopen_table);

  open_library(lua, luaopen_string);
  for (const char* name : {"match", "gmatch", "gfind", "gsub"}) wrap_function(lua, name, bounded_match);
  wrap_function(lua, "find", bounded_find);

  open_library(lua, luaopen_math);
  constexpr luaL_Reg kRandom[] = {{"random", random_number}, {"randomseed", seed_random}, {}};
  luaL_register(lua, nullptr, kRandom);

  open_library(lua, luaopen_bit);
  wrap_function(lua, "tohex", bounded_tohex);

  lua_pushcfunction(lua, cpu_seconds);
  enclose(lua, "clock");
  lua_setglobal(lua, "os");
  lua_settop(lua, top);
}

}  // namespace dunlin::scripting
