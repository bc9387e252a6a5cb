#include <algorithm>
#include <cmath>

#include "dunlin/base/number_text.h"
#include "dunlin/scripting/conversion.h"
#include "dunlin/scripting/lua_support.h"

namespace dunlin::scripting {
namespace {

/// The bytes come from this server's Reply, so their form needs no checks.
class ReplyReader {
 public:
  ReplyReader(lua_State* lua, std::string_view bytes) : lua_(lua), rest_(bytes) {}

  void push_value() {
    const size_t end = rest_.find('\r');
    const char kind = rest_.front();
    const std::string_view line = rest_.substr(1, end - 1);
    rest_.remove_prefix(end + 2);
    switch (kind) {
      case '+':
        push_tagged("ok", line);
        break;
      case '-':
        push_error_table(lua_, line);
        lua_pushboolean(lua_, 1);
        lua_setfield(lua_, -2, kCountedField);
        break;
      case '(':
        push_tagged("big_number", line);
        break;
      case ',':
        lua_pushnumber(lua_, parse_double(line).value_or(NAN));
        enclose(lua_, "double");
        break;
      case '#':
        lua_pushboolean(lua_, line == "t" ? 1 : 0);
        break;
      case '_':
        lua_pushnil(lua_);
        break;
      default:
        push_counted(kind, parse_integer(line).value_or(0));
    }
  }

 private:
  void push_counted(char kind, int64_t number) {
    if (kind == ':') {
      lua_pushnumber(lua_, static_cast<double>(number));
    } else if (number < 0) {
      lua_pushboolean(lua_, 0);
    } else if (kind == '$') {
      push_text(lua_, take_bulk(number));
    } else if (kind == '=') {
      push_verbatim(take_bulk(number));
    } else {
      luaL_checkstack(lua_, LUA_MINSTACK, "reply is nested too deeply");
      push_aggregate(kind, static_cast<int>(number));
    }
  }

  void push_aggregate(char kind, int size) {
    if (kind == '*' || kind == '>') {
      lua_createtable(lua_, size, 0);
      for (int index = 1; index <= size; ++index) {
        push_value();
        lua_rawseti(lua_, -2, index);
      }
      return;
    }
    push_pairs(size, kind != '~');
    if (kind == '|') {  // scripts do not see attributes
      lua_pop(lua_, 1);
      push_value();
    } else {
      enclose(lua_, kind == '~' ? "set" : "map");
    }
  }

  /// The table grows as it fills, so that pairs() gives the order that it gives in Redis.
  void push_pairs(int size, bool has_values) {
    lua_newtable(lua_);
    for (; size > 0; --size) {
      push_value();
      if (has_values) {
        push_value();
      } else {
        lua_pushboolean(lua_, 1);
      }
      lua_rawset(lua_, -3);
    }
  }

  void push_verbatim(std::string_view text) {
    push_tagged("string", text.substr(4));
    push_text(lua_, text.substr(0, 3));
    lua_setfield(lua_, -2, "format");
    enclose(lua_, "verbatim_string");
  }

  void push_tagged(const char* tag, std::string_view text) {
    push_text(lua_, text);
    enclose(lua_, tag);
  }

  std::string_view take_bulk(size_t size) {
    const std::string_view bytes = rest_.substr(0, size);
    rest_.remove_prefix(size + 2);
    return bytes;
  }

  lua_State* lua_;
  std::string_view rest_;
};

}  // namespace

void push_error_table(lua_State* lua, std::string_view message) {
  push_text(lua, message.contains(' ') ? "" : "ERR ");
  push_text(lua, message.substr(0, message.find_last_not_of("\r\n") + 1));
  lua_concat(lua, 2);
  enclose(lua, "err");
}

void push_reply(lua_State* lua, std::string_view bytes) { ReplyReader(lua, bytes).push_value(); }

}  // namespace dunlin::scripting
