#include "dunlin/scripting/json_encoder.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <string>

#include "dunlin/base/number_text.h"
#include "dunlin/scripting/interpreter.h"
#include "dunlin/scripting/lua_support.h"

namespace dunlin::scripting {
namespace {

/// Also without a memory limit, since tables that share others can stand for an endless text.
constexpr size_t kMaxJsonSize = size_t{1} << 30;

/// For each byte, the letter that follows its backslash; 0 if it needs none.
constexpr std::array<char, 256> kJsonEscapes = [] {
  std::array<char, 256> letters{};
  std::fill_n(letters.begin(), ' ', 'u');
  letters[0x7f] = 'u';
  constexpr std::string_view kBytes = "\b\t\n\f\r\"\\/";
  constexpr std::string_view kLetters = "btnfr\"\\/";
  for (size_t i = 0; i < kBytes.size(); ++i) letters[static_cast<uint8_t>(kBytes[i])] = kLetters[i];
  return letters;
}();

class JsonEncoder {
 public:
  JsonEncoder(lua_State* lua, const JsonSettings& settings)
      : lua_(lua),
        settings_(settings),
        text_(Interpreter::of(lua).scratch()),
        limit_(std::min(kMaxJsonSize, Interpreter::of(lua).scratch_limit())) {}

  std::string_view text() const { return text_; }

  /// The value is on top.
  void add_value(int depth) {
    const int type = lua_type(lua_, -1);
    if (type == LUA_TSTRING) {
      add_string(text_at(lua_, -1));
    } else if (type == LUA_TNUMBER) {
      add_number(lua_tonumber(lua_, -1));
    } else if (type == LUA_TTABLE) {
      add_table(depth + 1);
    } else if (type == LUA_TBOOLEAN) {
      text_ += lua_toboolean(lua_, -1) != 0 ? "true" : "false";
    } else if (type == LUA_TNIL || (type == LUA_TLIGHTUSERDATA && !lua_touserdata(lua_, -1))) {
      text_ += "null";
    } else {
      refuse(type, "type not supported");
    }
    require_room(0);
  }

 private:
  [[noreturn]] void refuse(int type, std::string_view reason) {
    raise(lua_, formatted(lua_, "Cannot serialise {}: {}", lua_typename(lua_, type), reason));
  }

  void require_room(size_t bytes) {
    if (text_.size() + bytes > limit_) raise(lua_, "Cannot serialise, the result would be too large");
  }

  void add_string(std::string_view rest) {
    const auto escape_of = [](char byte) { return kJsonEscapes[static_cast<uint8_t>(byte)]; };
    text_ += '"';
    while (!rest.empty()) {
      require_room(rest.size());
      const size_t plain = std::ranges::find_if(rest, escape_of) - rest.begin();
      if (plain > 0) text_ += rest.substr(0, plain);
      if (plain == rest.size()) break;
      add_escape(rest[plain], escape_of(rest[plain]));
      rest.remove_prefix(plain + 1);
    }
    text_ += '"';
  }

  void add_escape(char byte, char letter) {
    text_ += '\\';
    text_ += letter;
    if (letter != 'u') return;
    constexpr std::string_view kDigits = "0123456789abcdef";
    for (const char digit : {'0', '0', kDigits[byte >> 4], kDigits[byte & 15]}) text_ += digit;
  }

  void add_number(double number) {
    if (!std::isfinite(number) && settings_.invalid_numbers == JsonSettings::kRefused)
      refuse(LUA_TNUMBER, "must not be NaN or Inf");
    if (!std::isfinite(number) && settings_.invalid_numbers == JsonSettings::kAsNull) {
      text_ += "null";
    } else if (std::isnan(number)) {
      text_ += "nan";
    } else if (settings_.precision == kNumberPrecision && prints_as_integer(number)) {
      text_ += NumberText(number).view();
    } else {
      std::array<char, 32> digits;
      const auto written = std::to_chars(digits.begin(), digits.end(), number, std::chars_format::general,
                                         settings_.precision);
      text_.append(digits.data(), written.ptr - digits.data());
    }
  }

  void add_table(int depth) {
    if (depth > settings_.max_depth || lua_checkstack(lua_, 3) == 0)
      raise(lua_, formatted(lua_, "Cannot serialise, excessive nesting ({})", depth));
    const bool is_marked = is_marked_as_array();
    const auto size = is_marked ? static_cast<int64_t>(lua_objlen(lua_, -1)) : size_as_array();
    if (size > 0) {
      add_array(size, depth);
    } else if (is_marked) {
      text_ += "[]";
    } else {
      add_object(depth);
    }
  }

  bool is_marked_as_array() {
    if (luaL_getmetafield(lua_, -1, kArrayMark) == 0) return false;
    const bool is_marked = lua_toboolean(lua_, -1) != 0;
    lua_pop(lua_, 1);
    return is_marked;
  }

  /// 0 if the table on top is to be an object.
  int64_t size_as_array() {
    int64_t elements = 0;
    int64_t last = 0;
    for (lua_pushnil(lua_); lua_next(lua_, -2) != 0; lua_pop(lua_, 1), ++elements) {
      const double key = lua_type(lua_, -2) == LUA_TNUMBER ? lua_tonumber(lua_, -2) : 0;
      if (key < 1 || key > INT32_MAX || key != static_cast<int>(key)) {
        lua_pop(lua_, 2);
        return 0;
      }
      last = std::max(last, static_cast<int64_t>(key));
    }
    if (settings_.sparse_ratio == 0 || last <= settings_.sparse_safe ||
        last <= elements * settings_.sparse_ratio) {
      require_room((last - elements) * std::ssize(std::string_view("null,")));
      return last;
    }
    if (settings_.converts_sparse == 0) refuse(LUA_TTABLE, "excessively sparse array");
    return 0;
  }

  void add_array(int64_t size, int depth) {
    for (int64_t index = 1; index <= size; ++index, lua_pop(lua_, 1)) {
      text_ += index == 1 ? '[' : ',';
      lua_rawgeti(lua_, -1, static_cast<int>(index));
      add_value(depth);
    }
    text_ += ']';
  }

  void add_object(int depth) {
    text_ += '{';
    bool is_first = true;
    for (lua_pushnil(lua_); lua_next(lua_, -2) != 0; lua_pop(lua_, 1), is_first = false) {
      if (!is_first) text_ += ',';
      add_key();
      text_ += ':';
      add_value(depth);
    }
    text_ += '}';
  }

  /// The key stands below its value.
  void add_key() {
    const int type = lua_type(lua_, -2);
    if (type == LUA_TSTRING) {
      add_string(text_at(lua_, -2));
      return;
    }
    if (type != LUA_TNUMBER) refuse(type, "table key must be a number or string");
    text_ += '"';
    add_number(lua_tonumber(lua_, -2));
    text_ += '"';
  }

  lua_State* lua_;
  const JsonSettings& settings_;
  std::string& text_;
  size_t limit_;
};

}  // namespace

void push_json(lua_State* lua, const JsonSettings& settings) {
  JsonEncoder encoder(lua, settings);
  encoder.add_value(0);
  push_text(lua, encoder.text());
}

}  // namespace dunlin::scripting
