// Hashes with deadlines have these forms. Fields that are due load like others, so that their expiry reaches
// the AOF and replicas.
//
//     24           = earliest:i64 count (when:length field value)...     when is 1 + deadline - earliest
//     22           = count (deadline:length field value)...              in both, 0 is none
//     25           = earliest:i64 listpack                               of field, value, deadline or 0
//     23           = listpack
//     22 of Valkey = count (field value deadline:i64)...                 -1 is none

#include "dunlin/types/hash.h"

#include <algorithm>
#include <string>
#include <utility>

#include "dunlin/persistence/rdb/codecs.h"

namespace dunlin::rdb {
namespace {

constexpr std::string_view kRepeatedHashField = "A hash has a repeated field";
constexpr std::string_view kBadFieldDeadline = "A hash field has an invalid expiry time";

/// `when` counts from `origin`; 0 is no deadline.
UnixMillis field_deadline_from(Reader& in, uint64_t when, UnixMillis origin = 0) {
  if (when == 0) return kNever;
  UnixMillis deadline = 0;
  if (__builtin_add_overflow(origin, when, &deadline) || deadline < 0 || deadline > Hash::kLastDeadline)
    in.fail(kBadFieldDeadline);
  return deadline;
}

UnixMillis read_valkey_deadline(Reader& in) {
  const auto deadline = in.fixed<UnixMillis>();
  if (deadline < -1) in.fail(kBadFieldDeadline);
  return deadline == -1 ? kNever : std::min(deadline, Hash::kLastDeadline);
}

Hash read_hash_fields(Reader& in, Type type, const ReadContext& context) {
  const PackedLimits& limits = context.limits.hash;
  const bool deadline_follows = type == Type::kEarlyHashExpiring && context.version == kValkeyVersion;
  const bool deadline_leads = type != Type::kHash && !deadline_follows;
  const UnixMillis origin = type == Type::kHashExpiring ? std::max(in.fixed<UnixMillis>(), -kNever) - 1 : 0;
  Hash hash;
  const uint64_t count = in.length();
  hash.reserve(in.believable(count), limits);
  std::string field;
  for (uint64_t index = 0; index < count && in.ok(); ++index) {
    UnixMillis deadline = deadline_leads ? field_deadline_from(in, in.length(), origin) : kNever;
    field = in.text();
    if (!hash.set(field, in.string(), limits)) in.fail(kRepeatedHashField);
    if (deadline_follows) deadline = read_valkey_deadline(in);
    if (deadline != kNever) hash.set_deadline(field, deadline);
  }
  return hash;
}

Hash read_timed_listpack(Reader& in, Type type, const PackedLimits& limits) {
  if (type == Type::kHashListPackExpiring) in.fixed<UnixMillis>();
  const ZipList list = read_listpack_as_ziplist(in);
  if (list.size() % 3 != 0) in.fail("A hash has a field without a value or a TTL");
  Hash hash;
  hash.allow_deadlines();
  hash.reserve(list.size() / 3, limits);
  NumberText scratch;
  UnixMillis latest = 0;
  for (auto at = list.begin(); at != list.end() && in.ok();) {
    const auto take = [&] { return list.at(std::exchange(at, list.next(at))); };
    const std::string_view field = take().text(scratch);
    if (!hash.set(field, take(), limits)) in.fail(kRepeatedHashField);
    const UnixMillis deadline = field_deadline_from(in, take().to_integer().value_or(-1));
    // Redis writes them in order of expiry, so another order means that a time is damaged.
    if (deadline < std::exchange(latest, deadline)) in.fail(kBadFieldDeadline);
    hash.set_deadline(field, deadline);
  }
  return hash;
}

/// zipmap = count:u8 (size field size unused:u8 value unused-bytes)... 0xff
/// size   = u8 below 254 | 0xfe u32                    a `count` of 254 or more tells nothing
Hash read_zipmap(Reader& in, const PackedLimits& limits) {
  constexpr uint8_t kWide = 0xfe;
  InputWindow bytes(in.text());
  Reader map(bytes);
  const auto size_from = [&map](uint8_t first) { return first < kWide ? first : map.fixed<uint32_t>(); };

  Hash hash;
  const uint8_t count = map.byte();
  for (uint8_t first = map.byte(); first != kEnd && map.ok(); first = map.byte()) {
    const std::string_view field = map.raw(size_from(first));
    const uint32_t value_size = size_from(map.byte());
    const uint8_t unused = map.byte();
    const std::string_view value = map.raw(value_size);
    map.raw(unused);
    if (map.ok() && !hash.set(field, value, limits)) in.fail(kRepeatedHashField);
  }
  if (!map.ok() || !bytes.view().empty() || (count < kWide && count != hash.size()))
    in.fail("Damaged zipmap");
  return hash;
}

}  // namespace

Type type_of(const Hash& hash) {
  if (hash.is_list_of_pairs()) return Type::kHashZipList;
  return hash.next_deadline() == kNever ? Type::kHash : Type::kHashExpiring;
}

void write(Writer& out, const Hash& hash) {
  if (hash.is_list_of_pairs()) {
    write_ziplist(out, hash.packed() ? hash.packed()->view() : hash.expanded().packed()->view());
    return;
  }
  const UnixMillis earliest = hash.next_deadline();
  if (earliest != kNever) out.fixed(earliest);
  out.length(hash.size());
  hash.for_each_timed([&](Element field, Element value, UnixMillis deadline) {
    if (earliest != kNever) out.length(deadline == kNever ? 0 : deadline - earliest + 1);
    out.string(field);
    out.string(value);
  });
}

void write_for_valkey(Writer& out, const Hash& hash) {
  out.length(hash.size());
  hash.for_each_timed([&](Element field, Element value, UnixMillis deadline) {
    out.string(field);
    out.string(value);
    out.fixed<UnixMillis>(deadline == kNever ? -1 : deadline);
  });
}

Hash read_hash(Reader& in, Type type, const ReadContext& context) {
  const PackedLimits& limits = context.limits.hash;
  if (type >= Type::kHashNamesAndListPack) return read_templated_hash(in, type, context);
  if (type == Type::kHash || type == Type::kEarlyHashExpiring || type == Type::kHashExpiring)
    return read_hash_fields(in, type, context);
  if (type == Type::kEarlyHashListPackExpiring || type == Type::kHashListPackExpiring)
    return read_timed_listpack(in, type, limits);
  if (type == Type::kHashZipMap) return read_zipmap(in, limits);
  ZipList pairs = type == Type::kHashZipList ? read_ziplist(in) : read_listpack_as_ziplist(in);
  if (auto hash = Hash::adopt(std::move(pairs), limits)) return std::move(*hash);
  in.fail("A hash has a repeated field, or one without a value");
  return {};
}

}  // namespace dunlin::rdb
