// The `struct` library: numbers and strings to and from C's layouts. docs/scripting.md lists the format.

#include <algorithm>
#include <bit>
#include <optional>
#include <string>

#include "dunlin/scripting/interpreter.h"
#include "dunlin/scripting/lua_libraries.h"
#include "dunlin/scripting/lua_support.h"

namespace dunlin::scripting {
namespace {

struct StructField {
  enum class Kind { kSigned, kUnsigned, kReal, kPadding, kChars, kTerminated };

  Kind kind;
  /// 0 where the data decides.
  size_t size;
  bool is_big_endian = false;
  /// The unused bytes before it.
  size_t gap = 0;

  /// Where the byte with the given significance stands, and the other way round.
  size_t place_of(size_t significance) const {
    return is_big_endian ? size - 1 - significance : significance;
  }
};

/// Reads the format, which is the first argument.
class StructFormat {
 public:
  explicit StructFormat(lua_State* lua) : lua_(lua), rest_(luaL_checkstring(lua, 1)) {}

  /// The next field, if the one before ends at `offset`.
  std::optional<StructField> next(size_t offset) {
    while (!rest_.empty()) {
      const char option = rest_.front();
      rest_.remove_prefix(1);
      if (apply_control(option)) continue;
      StructField field = field_of(option);
      field.is_big_endian = is_big_endian_;
      if (field.size > 0 && field.kind != Kind::kChars)
        field.gap = -offset & (std::min(field.size, alignment_) - 1);
      return field;
    }
    return std::nullopt;
  }

 private:
  using Kind = StructField::Kind;
  static constexpr size_t kMaxIntegerSize = 32;

  size_t take_number(size_t fallback) {
    const auto has_digit = [this] { return !rest_.empty() && rest_.front() >= '0' && rest_.front() <= '9'; };
    size_t number = has_digit() ? 0 : fallback;
    for (; has_digit(); rest_.remove_prefix(1)) {
      number = number * 10 + (rest_.front() - '0');
      if (number > INT32_MAX) raise(lua_, "integral size overflow");
    }
    return number;
  }

  bool apply_control(char option) {
    if (option == '<' || option == '>') is_big_endian_ = option == '>';
    if (option == '!') {
      alignment_ = take_number(alignof(double));
      if (!std::has_single_bit(alignment_))
        raise(lua_, formatted(lua_, "alignment {} is not a power of 2", alignment_));
    }
    return option == '<' || option == '>' || option == '!' || option == ' ';
  }

  size_t take_integer_size() {
    const size_t size = take_number(sizeof(int32_t));
    if (size > kMaxIntegerSize)
      raise(lua_, formatted(lua_, "integral size {} is larger than limit of {}", size, kMaxIntegerSize));
    return size;
  }

  StructField field_of(char option) {
    const Kind integer = option >= 'a' ? Kind::kSigned : Kind::kUnsigned;
    if (option == 'b' || option == 'B') return {integer, sizeof(int8_t)};
    if (option == 'h' || option == 'H') return {integer, sizeof(int16_t)};
    if (option == 'l' || option == 'L' || option == 'T') return {integer, sizeof(int64_t)};
    if (option == 'i' || option == 'I') return {integer, take_integer_size()};
    if (option == 'f') return {Kind::kReal, sizeof(float)};
    if (option == 'd') return {Kind::kReal, sizeof(double)};
    if (option == 'c') return {Kind::kChars, take_number(1)};
    if (option == 's') return {Kind::kTerminated, 0};
    if (option != 'x') luaL_argerror(lua_, 1, formatted(lua_, "invalid format option '{}'", option).data());
    return {Kind::kPadding, 1};
  }

  lua_State* lua_;
  std::string_view rest_;
  bool is_big_endian_ = false;
  size_t alignment_ = 1;
};

uint64_t bits_of_number(const StructField& field, double number) {
  if (field.kind == StructField::Kind::kReal) {
    return field.size == sizeof(float) ? std::bit_cast<uint32_t>(static_cast<float>(number))
                                       : std::bit_cast<uint64_t>(number);
  }
  if (number >= 0) return number < 0x1p64 ? static_cast<uint64_t>(number) : 0;
  return number >= -0x1p63 ? static_cast<int64_t>(number) : INT64_MIN;
}

void append_number(std::string& out, const StructField& field, double number) {
  const uint64_t bits = bits_of_number(field, number);
  for (size_t place = 0; place < field.size; ++place) {
    const size_t significance = field.place_of(place);
    out += static_cast<char>(significance < sizeof bits ? bits >> (8 * significance) : 0);
  }
}

double read_number(const StructField& field, std::string_view bytes) {
  uint64_t bits = 0;
  const size_t width = std::min(field.size, sizeof bits);
  for (size_t i = 0; i < width; ++i)
    bits |= uint64_t{static_cast<uint8_t>(bytes[field.place_of(i)])} << (8 * i);
  if (field.kind == StructField::Kind::kReal)
    return width == sizeof(float) ? std::bit_cast<float>(static_cast<uint32_t>(bits))
                                  : std::bit_cast<double>(bits);
  if (field.kind == StructField::Kind::kSigned && width > 0)
    return static_cast<double>(sign_extended(bits, width));
  return static_cast<double>(bits);
}

int pack_struct(lua_State* lua) {
  using enum StructField::Kind;
  StructFormat format(lua);
  lua_pushnil(lua);  // what the first missing argument is called in errors
  Interpreter& interpreter = Interpreter::of(lua);
  std::string& out = interpreter.scratch();
  int argument = 1;
  while (const auto field = format.next(out.size())) {
    if (field->gap > 0) out.append(field->gap, '\0');
    if (field->kind == kChars || field->kind == kTerminated) {
      const std::string_view text = text_argument(lua, ++argument);
      if (text.size() < field->size) return luaL_argerror(lua, argument + 1, "string too short");
      out += field->size > 0 ? text.substr(0, field->size) : text;
    } else if (field->kind != kPadding) {
      append_number(out, *field, luaL_checknumber(lua, ++argument));
    }
    if (field->kind == kPadding || field->kind == kTerminated) out += '\0';
    if (out.size() > interpreter.scratch_limit()) Interpreter::raise_out_of_memory(lua);
  }
  push_text(lua, out);
  return 1;
}

/// `c0` takes its size from the value before it, which it replaces.
size_t take_previous_size(lua_State* lua, int first_result) {
  if (lua_gettop(lua) < first_result || lua_isnumber(lua, -1) == 0)
    raise(lua, "format 'c0' needs a previous size");
  const double size = lua_tonumber(lua, -1);
  lua_pop(lua, 1);
  return size > -1 && size < 0x1p63 ? static_cast<size_t>(size) : SIZE_MAX;
}

int unpack_struct(lua_State* lua) {
  using enum StructField::Kind;
  StructFormat format(lua);
  const std::string_view data = text_argument(lua, 2);
  const lua_Integer start = luaL_optinteger(lua, 3, 1);
  if (start < 1) return luaL_argerror(lua, 3, "offset must be 1 or greater");
  const int first_result = lua_gettop(lua) + 1;
  size_t offset = start - 1;
  while (auto field = format.next(offset)) {
    luaL_checkstack(lua, 2, "too many results");
    offset += field->gap;
    if (offset <= data.size() && field->kind == kChars && field->size == 0)
      field->size = take_previous_size(lua, first_result);
    if (offset > data.size() || field->size > data.size() - offset)
      return luaL_argerror(lua, 2, "data string too short");
    const std::string_view rest = data.substr(offset);
    if (field->kind == kTerminated) {
      if (!rest.contains('\0')) raise(lua, "unfinished string in data");
      field->size = rest.find('\0') + 1;
      push_text(lua, rest.substr(0, field->size - 1));
    } else if (field->kind == kChars) {
      push_text(lua, rest.substr(0, field->size));
    } else if (field->kind != kPadding) {
      lua_pushnumber(lua, read_number(*field, rest));
    }
    offset += field->size;
  }
  lua_pushnumber(lua, static_cast<double>(offset + 1));
  return lua_gettop(lua) - first_result + 1;
}

int size_of_struct(lua_State* lua) {
  using enum StructField::Kind;
  StructFormat format(lua);
  size_t size = 0;
  while (const auto field = format.next(size)) {
    if (field->kind == kTerminated) return luaL_argerror(lua, 1, "option 's' has no fixed size");
    if (field->kind == kChars && field->size == 0)
      return luaL_argerror(lua, 1, "option 'c0' has no fixed size");
    size += field->gap + field->size;
  }
  lua_pushnumber(lua, static_cast<double>(size));
  return 1;
}

}  // namespace

void push_struct(lua_State* lua) {
  constexpr luaL_Reg kFunctions[] = {
      {"pack", pack_struct}, {"unpack", unpack_struct}, {"size", size_of_struct}, {}};
  lua_newtable(lua);
  luaL_register(lua, nullptr, kFunctions);
}

}  // namespace dunlin::scripting
