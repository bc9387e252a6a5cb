#include <algorithm>
#include <string>

#include "dunlin/engine/call.h"
#include "dunlin/scripting/conversion.h"
#include "dunlin/scripting/lua_support.h"

namespace dunlin::scripting {
namespace {

/// Tables that share others can stand for an endless reply of tiny parts. Charging each visit what a table
/// takes in Lua bounds the time, and lets through every reply that shares nothing.
constexpr size_t kTableCost = 64;

/// Drops the fraction. What does not fit gives the lowest integer, as in Redis on x86.
int64_t to_reply_integer(double number) {
  return number >= -0x1p63 && number < 0x1p63 ? static_cast<int64_t>(number) : INT64_MIN;
}

class ValueWriter {
 public:
  ValueWriter(Call& call, lua_State* lua, Protocol protocol, size_t size_limit)
      : call_(call),
        reply_(call.reply()),
        start_(reply_.mark()),
        lua_(lua),
        protocol_(protocol),
        size_limit_(size_limit) {}

  Status write_all() {
    write_top(0);
    if (is_too_big()) {
      reply_.retract(start_);
      return Error("ERR Script's reply is larger than lua-memory-limit allows");
    }
    if (has_error_) ++call_.command().stats.failed;
    return {};
  }

 private:
  bool is_too_big() const {
    return !reply_.overflowed() && reply_.mark().offset - start_.offset + table_costs_ > size_limit_;
  }
  bool must_stop() const { return reply_.overflowed() || is_too_big(); }

  /// Pops the value.
  void write_top(int depth) {
    const int value = lua_gettop(lua_);
    const int type = lua_type(lua_, value);
    if (type == LUA_TSTRING) {
      reply_.bulk(text_at(lua_, value));
    } else if (type == LUA_TNUMBER) {
      reply_.integer(to_reply_integer(lua_tonumber(lua_, value)));
    } else if (type == LUA_TTABLE) {
      write_table(value, depth + 1);
    } else if (type == LUA_TBOOLEAN && protocol_ == Protocol::kResp3) {
      reply_.boolean(lua_toboolean(lua_, value) != 0);
    } else if (type == LUA_TBOOLEAN && lua_toboolean(lua_, value) != 0) {
      reply_.integer(1);
    } else {
      reply_.null();
    }
    lua_settop(lua_, value - 1);
  }

  /// Leaves the field on top if it has that type.
  bool has_field(int table, std::string_view name, int type) {
    if (push_raw_field(lua_, table, name) == type) return true;
    lua_pop(lua_, 1);
    return false;
  }

  void write_table(int table, int depth) {
    table_costs_ += kTableCost;
    // After one cycle no table is entered again, or each branch would go round it anew.
    is_too_deep_ = is_too_deep_ || depth > kMaxTableNesting || lua_checkstack(lua_, LUA_MINSTACK) == 0;
    if (is_too_deep_) {
      write_error("ERR reached lua stack limit", false);
    } else if (is_short_list(table)) {
      write_array(table, depth);
    } else {
      write_by_fields(table, depth);
    }
  }

  /// The usual reply, for which a look at its keys is quicker than asking for each special field.
  bool is_short_list(int table) {
    constexpr int kShort = 6;
    lua_pushnil(lua_);
    for (int count = 0; lua_next(lua_, table) != 0; lua_pop(lua_, 1)) {
      if (++count <= kShort && lua_type(lua_, -2) == LUA_TNUMBER) continue;
      lua_pop(lua_, 2);
      return false;
    }
    return true;
  }

  void write_by_fields(int table, int depth) {
    if (has_field(table, "err", LUA_TSTRING)) {
      const char* message = lua_tostring(lua_, -1);
      push_raw_field(lua_, table, kCountedField);
      write_error(message, lua_toboolean(lua_, -1) != 0);
    } else if (has_field(table, "ok", LUA_TSTRING)) {
      reply_.simple(lua_tostring(lua_, -1));
    } else if (has_field(table, "double", LUA_TNUMBER)) {
      reply_.real(lua_tonumber(lua_, -1));
    } else if (has_field(table, "big_number", LUA_TSTRING)) {
      write_big_number(std::string(text_at(lua_, -1)));
    } else if (has_verbatim_parts(table)) {
      reply_.verbatim(text_at(lua_, -1), fmt::format("{:3.3}", lua_tostring(lua_, -2)).substr(0, 3));
    } else if (has_field(table, "map", LUA_TTABLE)) {
      write_entries(lua_gettop(lua_), true, depth);
    } else if (has_field(table, "set", LUA_TTABLE)) {
      write_entries(lua_gettop(lua_), false, depth);
    } else {
      write_array(table, depth);
    }
  }

  /// Leaves the format and the text on top.
  bool has_verbatim_parts(int table) {
    return has_field(table, "verbatim_string", LUA_TTABLE) && has_field(-1, "format", LUA_TSTRING) &&
           has_field(-2, "string", LUA_TSTRING);
  }

  void write_error(std::string_view message, bool is_counted) {
    reply_.error(message);
    has_error_ = true;
    if (!is_counted) call_.count_error(message);
  }

  void write_big_number(std::string digits) {
    std::ranges::replace_if(digits, [](char c) { return c == '\r' || c == '\n'; }, ' ');
    reply_.big_number(digits);
  }

  /// An array ends at its first nil.
  void write_array(int table, int depth) {
    const auto size = static_cast<int>(count_leading_elements(lua_, table));
    reply_.array(size);
    for (int index = 1; index <= size && !must_stop(); ++index) {
      lua_rawgeti(lua_, table, index);
      write_top(depth);
    }
  }

  void write_entries(int table, bool is_map, int depth) {
    const size_t size = count_entries(lua_, table);
    is_map ? reply_.map(size) : reply_.set(size);
    for (lua_pushnil(lua_); !must_stop() && lua_next(lua_, table) != 0; lua_settop(lua_, table + 1)) {
      lua_pushvalue(lua_, -2);
      write_top(depth);
      if (is_map) write_top(depth);
    }
  }

  Call& call_;
  Reply reply_;
  Reply::Mark start_;
  lua_State* lua_;
  Protocol protocol_;
  size_t size_limit_;
  size_t table_costs_ = 0;
  bool is_too_deep_ = false;
  bool has_error_ = false;
};

}  // namespace

Status reply_with_value(Call& call, lua_State* lua, Protocol protocol, size_t size_limit) {
  return ValueWriter(call, lua, protocol, size_limit).write_all();
}

}  // namespace dunlin::scripting
