#include "dunlin/scripting/debug_text.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/scripting/lua_support.h"

namespace dunlin::scripting {
namespace {

class ValueDescriber {
 public:
  ValueDescriber(lua_State* lua, size_t limit) : lua_(lua), limit_(limit) {}

  void add_value(int index, int depth) {
    const int type = lua_type(lua_, index);
    if (type == LUA_TSTRING) {
      text += quote(text_at(lua_, index).substr(0, limit_));
    } else if (type == LUA_TNUMBER) {
      text += fmt::format("{:.14g}", lua_tonumber(lua_, index));
    } else if (type == LUA_TBOOLEAN) {
      text += lua_toboolean(lua_, index) != 0 ? "true" : "false";
    } else if (type == LUA_TNIL) {
      text += "nil";
    } else if (type == LUA_TTABLE) {
      add_table(index, depth + 1);
    } else {
      text += fmt::format("\"{}@{}\"", lua_typename(lua_, type), lua_topointer(lua_, index));
    }
  }

  std::string text;

 private:
  void add_table(int table, int depth) {
    constexpr int kMaxShownDepth = 10;
    if (depth > kMaxShownDepth || lua_checkstack(lua_, LUA_MINSTACK) == 0) {
      text += "{...}";
      return;
    }
    const int key = lua_gettop(lua_) + 1;
    const bool shows_keys = !is_sequence(table);
    text += '{';
    std::string_view separator;
    for (lua_pushnil(lua_); text.size() <= limit_ && lua_next(lua_, table) != 0; lua_pop(lua_, 1)) {
      text += std::exchange(separator, "; ");
      if (shows_keys) {
        text += '[';
        add_value(key, depth);
        text += "]=";
      }
      add_value(key + 1, depth);
    }
    lua_settop(lua_, key - 1);
    text += '}';
  }

  bool is_sequence(int table) {
    lua_pushnil(lua_);
    for (int index = 1; lua_next(lua_, table) != 0; lua_pop(lua_, 1), ++index) {
      if (lua_type(lua_, -2) == LUA_TNUMBER && lua_tonumber(lua_, -2) == index) continue;
      lua_pop(lua_, 2);
      return false;
    }
    return true;
  }

  lua_State* lua_;
  size_t limit_;
};

class ReplyDescriber {
 public:
  ReplyDescriber(std::string_view bytes, size_t limit) : rest_(bytes), limit_(limit) {}

  void add_value() {
    const std::string_view header = take(rest_.find('\r'));
    const char kind = header.front();
    const std::string_view line = header.substr(1);
    const int64_t count = parse_integer(line).value_or(0);
    if (kind == '+' || kind == '-') {
      text += quote(header);
    } else if (kind == ':' || kind == '(') {
      text += line;
    } else if (kind == ',') {
      text += fmt::format("(double) {}", line);
    } else if (kind == '#') {
      text += line == "t" ? "#true" : "#false";
    } else if (kind == '_') {
      text += "(null)";
    } else if (count < 0) {
      text += "NULL";
    } else if (kind == '$' || kind == '=') {
      text += quote(take(count).substr(0, limit_));
    } else {
      add_aggregate(kind, count);
    }
  }

  std::string text;

 private:
  void add_aggregate(char kind, int64_t count) {
    const bool has_pairs = kind == '%' || kind == '|';
    const std::string_view list_brackets = kind == '~' ? "~()" : "[]";
    const std::string_view brackets = has_pairs ? "{}" : list_brackets;
    text += brackets.substr(0, brackets.size() - 1);
    for (int64_t index = 0; index < count && text.size() <= limit_; ++index) {
      if (index > 0) text += ',';
      add_value();
      if (!has_pairs || text.size() > limit_) continue;
      text += " => ";
      add_value();
    }
    text += brackets.back();
  }

  /// Also skips the line break after them.
  std::string_view take(size_t size) {
    const std::string_view bytes = rest_.substr(0, size);
    rest_.remove_prefix(size + 2);
    return bytes;
  }

  std::string_view rest_;
  size_t limit_;
};

}  // namespace

std::string describe_value(lua_State* lua, int index, size_t limit) {
  ValueDescriber describer(lua, limit);
  describer.add_value(index, 0);
  return std::move(describer.text);
}

std::string describe_reply(std::string_view bytes, size_t limit) {
  ReplyDescriber describer(bytes, limit);
  describer.add_value();
  return std::move(describer.text);
}

std::string describe_command(Args words, size_t limit) {
  constexpr size_t kShownWords = 10;
  std::vector<std::string_view> shown;
  for (const std::string_view word : words.first(std::min(words.size(), kShownWords)))
    shown.push_back(word.substr(0, limit));
  std::string text = join(shown, " ");
  if (words.size() > kShownWords) text += fmt::format(" ... ({} more)", words.size() - kShownWords);
  return text;
}

}  // namespace dunlin::scripting
