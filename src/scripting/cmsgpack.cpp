// MessagePack as Redis's scripts know it: without the binary and extension types.

#include <bit>
#include <cmath>
#include <string>

#include "dunlin/scripting/interpreter.h"
#include "dunlin/scripting/lua_libraries.h"
#include "dunlin/scripting/lua_support.h"

namespace dunlin::scripting {
namespace {

/// A value's first byte. The wider forms of a type follow its narrowest.
enum PackTag : uint8_t {
  kTagFixMap = 0x80,
  kTagFixArray = 0x90,
  kTagFixString = 0xa0,
  kTagNil = 0xc0,
  kTagFalse = 0xc2,
  kTagTrue = 0xc3,
  kTagFloat = 0xca,
  kTagDouble = 0xcb,
  kTagUint8 = 0xcc,
  kTagInt8 = 0xd0,
  kTagString8 = 0xd9,
  kTagArray16 = 0xdc,
  kTagMap16 = 0xde,
  kTagNegativeFixInt = 0xe0,
};

/// Tables below this depth pack as nil, which is what ends a cycle.
constexpr int kMaxPackedDepth = 16;

class MessagePacker {
 public:
  explicit MessagePacker(lua_State* lua)
      : lua_(lua), limit_(Interpreter::of(lua).scratch_limit()), bytes_(Interpreter::of(lua).scratch()) {}

  std::string_view bytes() const { return bytes_; }

  void pack(int index, int depth) {
    const int type = lua_type(lua_, index);
    if (type == LUA_TSTRING) {
      pack_string(text_at(lua_, index));
    } else if (type == LUA_TNUMBER) {
      pack_number(lua_tonumber(lua_, index));
    } else if (type == LUA_TBOOLEAN) {
      put(lua_toboolean(lua_, index) != 0 ? kTagTrue : kTagFalse);
    } else if (type == LUA_TTABLE && depth < kMaxPackedDepth) {
      pack_table(index, depth + 1);
    } else {
      put(kTagNil);
    }
    if (bytes_.size() > limit_) Interpreter::raise_out_of_memory(lua_);
  }

 private:
  /// A tag, then `value` in `width` bytes.
  void put(uint64_t tag, uint64_t value = 0, unsigned width = 0) {
    bytes_ += static_cast<char>(tag);
    while (width-- > 0) bytes_ += static_cast<char>(value >> (8 * width));
  }

  /// In the narrowest form that has `bits` bits, of those from `tag` on, whose own has `width` bytes.
  void put_narrowest(unsigned tag, unsigned width, uint64_t value, uint64_t bits) {
    for (; uint64_t{8} * width < bits; width *= 2) ++tag;
    put(tag, value, width);
  }

  void put_size(size_t size, PackTag fixed, size_t fixed_count, PackTag wide, unsigned width) {
    if (size < fixed_count) {
      put(fixed + size);
    } else {
      put_narrowest(wide, width, size, std::bit_width(size));
    }
  }

  void pack_string(std::string_view text) {
    if (text.size() > UINT32_MAX) raise(lua_, "string too long for MessagePack");
    if (bytes_.size() + text.size() > limit_) Interpreter::raise_out_of_memory(lua_);
    put_size(text.size(), kTagFixString, 32, kTagString8, 1);
    bytes_ += text;
  }

  void pack_number(double number) {
    if (number >= -0x1p63 && number < 0x1p63 && number == std::trunc(number)) {
      pack_integer(static_cast<int64_t>(number));
    } else if (const auto narrow = static_cast<float>(number); narrow == number) {
      put(kTagFloat, std::bit_cast<uint32_t>(narrow), sizeof narrow);
    } else {
      put(kTagDouble, std::bit_cast<uint64_t>(number), sizeof number);
    }
  }

  void pack_integer(int64_t integer) {
    const auto bits = static_cast<uint64_t>(integer);
    if (integer >= -32 && integer <= INT8_MAX) {
      put(bits);
    } else if (integer > 0) {
      put_narrowest(kTagUint8, 1, bits, std::bit_width(bits));
    } else {
      put_narrowest(kTagInt8, 1, bits, std::bit_width(~bits) + 1);
    }
  }

  /// A table of n entries that has a value at each of 1 to n has no other keys, and so is an array.
  void pack_table(int table, int depth) {
    luaL_checkstack(lua_, LUA_MINSTACK, "nested too deeply");
    const size_t entries = count_entries(lua_, table);
    const bool is_array = count_leading_elements(lua_, table) == entries;
    put_size(entries, is_array ? kTagFixArray : kTagFixMap, 16, is_array ? kTagArray16 : kTagMap16, 2);
    const int key = lua_gettop(lua_) + 1;
    lua_pushnil(lua_);
    for (size_t done = 0; done < entries; ++done, lua_pop(lua_, 1)) {
      if (is_array) {
        lua_rawgeti(lua_, table, static_cast<int>(done + 1));
      } else {
        lua_next(lua_, table);
        pack(key, depth);
      }
      pack(key + 1, depth);
    }
    lua_pop(lua_, 1);
  }

  lua_State* lua_;
  size_t limit_;
  std::string& bytes_;
};

class MessageUnpacker {
 public:
  MessageUnpacker(lua_State* lua, std::string_view bytes) : lua_(lua), rest_(bytes) {}

  size_t remaining() const { return rest_.size(); }

  void push_value(int depth) {
    if (depth > kMaxTableNesting) raise(lua_, "Input is nested too deeply.");
    luaL_checkstack(lua_, 3, "too many return values at once; use unpack_one or unpack_limit instead.");
    const auto tag = static_cast<uint8_t>(take_unsigned(1));
    if (tag < kTagFixMap || tag >= kTagNegativeFixInt) {
      lua_pushinteger(lua_, static_cast<int8_t>(tag));
    } else if (tag < kTagFixArray) {
      push_map(tag - kTagFixMap, depth);
    } else if (tag < kTagFixString) {
      push_array(tag - kTagFixArray, depth);
    } else if (tag < kTagNil) {
      push_text(lua_, take(tag - kTagFixString));
    } else if (tag >= kTagMap16) {
      push_map(take_unsigned(2U << (tag - kTagMap16)), depth);
    } else if (tag >= kTagArray16) {
      push_array(take_unsigned(2U << (tag - kTagArray16)), depth);
    } else if (tag >= kTagString8) {
      push_text(lua_, take(take_unsigned(1U << (tag - kTagString8))));
    } else if (tag == kTagNil) {
      lua_pushnil(lua_);
    } else if (tag == kTagFalse || tag == kTagTrue) {
      lua_pushboolean(lua_, tag - kTagFalse);
    } else {
      lua_pushnumber(lua_, take_number(tag));
    }
  }

 private:
  std::string_view take(uint64_t size) {
    if (size > rest_.size()) raise(lua_, "Missing bytes in input.");
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }

  uint64_t take_unsigned(unsigned width) {
    uint64_t value = 0;
    for (const char byte : take(width)) value = value << 8 | static_cast<uint8_t>(byte);
    return value;
  }

  double take_number(uint8_t tag) {
    if (tag < kTagFloat || tag > kTagInt8 + 3) raise(lua_, "Bad data format in input.");
    if (tag == kTagFloat) return std::bit_cast<float>(static_cast<uint32_t>(take_unsigned(sizeof(float))));
    if (tag == kTagDouble) return std::bit_cast<double>(take_unsigned(sizeof(double)));
    if (tag < kTagInt8) return static_cast<double>(take_unsigned(1U << (tag - kTagUint8)));
    const unsigned width = 1U << (tag - kTagInt8);
    return static_cast<double>(sign_extended(take_unsigned(width), width));
  }

  void push_array(uint64_t size, int depth) {
    lua_newtable(lua_);
    for (uint64_t index = 1; index <= size; ++index) {
      push_value(depth + 1);
      lua_rawseti(lua_, -2, static_cast<int>(index));
    }
  }

  void push_map(uint64_t size, int depth) {
    lua_newtable(lua_);
    for (; size > 0; --size) {
      push_value(depth + 1);
      push_value(depth + 1);
      lua_rawset(lua_, -3);
    }
  }

  lua_State* lua_;
  std::string_view rest_;
};

int pack_messages(lua_State* lua) {
  const int count = lua_gettop(lua);
  if (count == 0) return luaL_argerror(lua, 0, "MessagePack pack needs input.");
  MessagePacker packer(lua);
  for (int index = 1; index <= count; ++index) packer.pack(index, 0);
  push_text(lua, packer.bytes());
  return 1;
}

/// Returns the offset after the values, -1 at the end, and then the values. With neither a limit nor an
/// offset it returns all values and nothing else.
int unpack_messages(lua_State* lua, int limit, int offset) {
  const std::string_view bytes = text_argument(lua, 1);
  if (offset < 0 || limit < 0)
    raise(lua, formatted(lua, "Invalid request to unpack with offset of {} and limit of {}.", offset, limit));
  if (offset > std::ssize(bytes))
    raise(lua, formatted(lua, "Start offset {} greater than input length {}.", offset, bytes.size()));
  const bool takes_all = limit == 0 && offset == 0;
  MessageUnpacker unpacker(lua, bytes.substr(offset));
  int count = 0;
  for (; unpacker.remaining() > 0 && (takes_all || count < limit); ++count) unpacker.push_value(0);
  if (takes_all) return count;
  lua_pushinteger(
      lua, unpacker.remaining() == 0 ? -1 : static_cast<lua_Integer>(bytes.size() - unpacker.remaining()));
  lua_insert(lua, -count - 1);
  return count + 1;
}

int unpack_all_messages(lua_State* lua) { return unpack_messages(lua, 0, 0); }

int unpack_one_message(lua_State* lua) { return unpack_messages(lua, 1, luaL_optint(lua, 2, 0)); }

int unpack_some_messages(lua_State* lua) {
  const int limit = luaL_checkint(lua, 2);
  return unpack_messages(lua, limit, luaL_optint(lua, 3, 0));
}

}  // namespace

void push_cmsgpack(lua_State* lua) {
  constexpr luaL_Reg kFunctions[] = {{"pack", pack_messages},
                                     {"unpack", unpack_all_messages},
                                     {"unpack_one", unpack_one_message},
                                     {"unpack_limit", unpack_some_messages},
                                     {}};
  lua_pushliteral(lua, "cmsgpack");
  enclose(lua, "_NAME");
  luaL_register(lua, nullptr, kFunctions);
}

}  // namespace dunlin::scripting
