#include "dunlin/scripting/lua_internals.h"

#include <xxhash.h>

#include <climits>
#include <cstdint>
#include <new>
#include <ranges>
#include <string_view>

#include "dunlin/scripting/lua_support.h"

static_assert(std::string_view(LUA_RELEASE) == "Lua 5.1.5", "the layouts in this file are that release's");

namespace dunlin::scripting {

// NOLINTBEGIN(misc-use-internal-linkage): the linker must see the functions below, and so their types

/// How every collected object starts.
struct LuaObject {
  LuaObject* next;
  uint8_t type;
  uint8_t marks;
};

/// The bytes follow, and then a zero.
struct LuaString {
  LuaString* next;
  uint8_t type;
  uint8_t marks;
  uint8_t keyword;
  uint32_t hash;
  size_t size;

  char* bytes() { return reinterpret_cast<char*>(this + 1); }
};

// Lua's own functions, and those that the linker puts in their place, under the names that they have there.
void* lua_reallocate(lua_State* lua, void* block, size_t old_size, size_t size) asm("luaM_realloc_");
void lua_resize_strings(lua_State* lua, int chains) asm("luaS_resize");
[[noreturn]] void lua_unwind(lua_State* lua, int status) asm("luaD_throw");
[[noreturn]] void lua_runtime_error(lua_State* lua, const char* format, ...) asm("luaG_runerror");
LuaString* stock_intern(lua_State* lua, const char* bytes, size_t size) asm("__real_luaS_newlstr");
LuaString* intern(lua_State* lua, const char* bytes, size_t size) asm("__wrap_luaS_newlstr");
void* stock_slot_for_key(lua_State* lua, LuaObject* table, const void* key) asm("__real_luaH_set");
void* slot_for_key(lua_State* lua, LuaObject* table, const void* key) asm("__wrap_luaH_set");
void* stock_slot_for_index(lua_State* lua, LuaObject* table, int index) asm("__real_luaH_setnum");
void* slot_for_index(lua_State* lua, LuaObject* table, int index) asm("__wrap_luaH_setnum");
// NOLINTEND(misc-use-internal-linkage)

namespace {

/// The start of what the threads of a state share.
struct LuaShared {
  /// A chained hash table of all strings; `chain_count` is a power of two.
  LuaString** chains;
  uint32_t string_count;
  int chain_count;
  lua_Alloc allocator;
  void* allocator_data;
  uint8_t current_white;
};

/// The start of a lua_State.
struct LuaThread {
  LuaObject header;
  void* stack_top;
  void* stack_base;
  LuaShared* shared;
};

/// The collector's two marks for "not reached", which swap roles in each cycle.
constexpr uint8_t kWhiteMarks = 0x03;
/// The one mark that Lua neither reads nor clears.
constexpr uint8_t kLockedMark = 0x80;

/// From this size on, stock Lua skips bytes when it hashes.
constexpr size_t kShortestSampledString = 32;
constexpr size_t kLongestOrderedString = 128;

/// The hash decides the order of pairs(), which shows in JSON and MessagePack. So strings that may well be
/// keys get Lua's formula over all their bytes, as in Redis. Longer ones get a much faster hash.
uint32_t hash_whole_string(std::string_view text) {
  if (text.size() > kLongestOrderedString)
    return static_cast<uint32_t>(XXH3_64bits(text.data(), text.size()));
  auto hash = static_cast<uint32_t>(text.size());
  for (const char byte : std::views::reverse(text))
    hash ^= (hash << 5) + (hash >> 2) + static_cast<uint8_t>(byte);
  return hash;
}

/// Out of line, so that short strings pay for no saved registers.
[[gnu::noinline]] LuaString* intern_long(lua_State* lua, std::string_view text) {
  LuaShared& shared = *reinterpret_cast<LuaThread*>(lua)->shared;
  const auto white = static_cast<uint8_t>(shared.current_white & kWhiteMarks);
  const uint32_t hash = hash_whole_string(text);
  LuaString*& chain = shared.chains[hash & (shared.chain_count - 1)];
  for (LuaString* known = chain; known; known = known->next) {
    if (known->hash != hash || std::string_view(known->bytes(), known->size) != text) continue;
    // With the other white it is garbage that the sweep has yet to reach, and must be spared.
    if ((known->marks & (white ^ kWhiteMarks)) != 0) known->marks ^= kWhiteMarks;
    return known;
  }
  // Allocating never collects, so `chain` stays valid.
  void* block = lua_reallocate(lua, nullptr, 0, sizeof(LuaString) + text.size() + 1);
  auto* made = new (block) LuaString{chain, LUA_TSTRING, white, 0, hash, text.size()};
  made->bytes()[text.copy(made->bytes(), text.size())] = '\0';
  chain = made;
  if (++shared.string_count > static_cast<uint32_t>(shared.chain_count) && shared.chain_count < INT_MAX / 2)
    lua_resize_strings(lua, 2 * shared.chain_count);
  return made;
}

LuaObject& table_object_at(lua_State* lua, int index) {
  return *static_cast<LuaObject*>(const_cast<void*>(lua_topointer(lua, index)));
}

}  // namespace

/// Lua keeps one copy of each string. Its own hash reads at most 32 bytes, so long strings that differ only
/// elsewhere, such as JSON jobs with an id, would share one chain and take quadratic time.
LuaString* intern(lua_State* lua, const char* bytes, size_t size) {
  return size < kShortestSampledString ? stock_intern(lua, bytes, size) : intern_long(lua, {bytes, size});
}

/// Every write to a table asks one of these two for its slot.
void* slot_for_key(lua_State* lua, LuaObject* table, const void* key) {
  if ((table->marks & kLockedMark) != 0) raise_locked(lua);
  return stock_slot_for_key(lua, table, key);
}

void* slot_for_index(lua_State* lua, LuaObject* table, int index) {
  if ((table->marks & kLockedMark) != 0) raise_locked(lua);
  return stock_slot_for_index(lua, table, index);
}

void set_locked(lua_State* lua, int index, bool is_locked) {
  uint8_t& marks = table_object_at(lua, index).marks;
  marks = static_cast<uint8_t>(is_locked ? marks | kLockedMark : marks & ~kLockedMark);
}

bool is_locked(lua_State* lua, int index) { return (table_object_at(lua, index).marks & kLockedMark) != 0; }

void raise_locked(lua_State* lua) { lua_runtime_error(lua, "Attempt to modify a readonly table"); }

void raise_past_handler(lua_State* thread) { lua_unwind(thread, LUA_ERRRUN); }

void raise_allocation_failure(lua_State* thread) { lua_unwind(thread, LUA_ERRMEM); }

}  // namespace dunlin::scripting
