#pragma once

#include <array>
#include <cassert>
#include <memory>
#include <span>
#include <string_view>
#include <utility>

#include "dunlin/base/clock.h"
#include "dunlin/keyspace/event_class.h"
#include "dunlin/types/value_type.h"

namespace dunlin {

class Compactor;
class DataDigest;
class Entry;
struct MemberHint;
namespace aof {
class CommandWriter;
}
namespace rdb {
class Reader;
class Writer;
struct ReadContext;
enum class Type : uint8_t;
}  // namespace rdb

struct DestroyEntry {
  void operator()(Entry* entry) const;
};
using EntryPtr = std::unique_ptr<Entry, DestroyEntry>;

/// All that the server does to a value without knowing its class. values/traits.h makes one of a traits
/// class, and documents the parts. Each function takes an entry of this type.
struct ValueKind {
  ValueType type{};
  std::string_view name;
  EventClass event_class{};

  /// These also require Entry::holds_object().
  void (*destroy)(Entry&) = nullptr;
  EntryPtr (*move)(Entry&, std::string_view key, UnixMillis deadline) = nullptr;
  EntryPtr (*copy)(const Entry&, std::string_view key) = nullptr;
  std::string_view (*encoding_name)(const Entry&) = nullptr;
  size_t (*size)(const Entry&) = nullptr;
  size_t (*memory_usage)(const Entry&, size_t samples) = nullptr;
  bool (*has_more_blocks_than)(const Entry&, size_t count) = nullptr;
  uint64_t (*compact)(Entry&, Compactor&, uint64_t cursor) = nullptr;
  bool (*is_untidy)(const Entry&) = nullptr;
  bool (*tidy)(Entry&, size_t buckets) = nullptr;
  void (*prefetch_member)(const Entry&, MemberHint&) = nullptr;

  void (*digest)(DataDigest&, const Entry&) = nullptr;
  std::span<const rdb::Type> rdb_types;
  rdb::Type (*rdb_type_of)(const Entry&) = nullptr;
  void (*write_rdb)(rdb::Writer&, const Entry&) = nullptr;
  EntryPtr (*read_rdb)(rdb::Reader&, rdb::Type, const rdb::ReadContext&, std::string_view key,
                       UnixMillis deadline) = nullptr;
  void (*write_aof)(aof::CommandWriter&, const Entry&) = nullptr;
};

namespace detail {
/// By tag. It is global because an entry has no room for a pointer, and may be freed on any thread.
extern std::array<ValueKind, kMaxValueTypes> value_kinds;
}  // namespace detail

/// Call it before there is a value of that type, and before any thread starts. Declaring a type again does
/// nothing. Throws std::logic_error if another type has its tag or one of its RDB types.
void declare_value_kind(const ValueKind& kind);

/// Requires that it was declared.
inline const ValueKind& kind_of(ValueType type) {
  const ValueKind& kind = detail::value_kinds[std::to_underlying(type)];
  assert(!kind.name.empty());
  return kind;
}
/// Null if no type is stored in that form, and for the form that the types of modules share.
const ValueKind* kind_stored_as(rdb::Type form);
/// By the name in TYPE and in files; null if no module that is built in has that type.
const ValueKind* module_kind_named(std::string_view name);

}  // namespace dunlin
