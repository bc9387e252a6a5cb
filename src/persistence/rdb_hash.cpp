#include <string>

#include "dunlin/persistence/rdb_codecs.h"
#include "dunlin/types/hash.h"

namespace dunlin::rdb {
namespace {

constexpr std::string_view kRepeatedHashField = "Duplicate hash fields detected";

Hash read_hash_fields(Reader& in, const PackedLimits& limits) {
  Hash hash;
  const uint64_t count = in.length();
  hash.reserve(in.believable(count), limits);
  std::string field;
  for (uint64_t index = 0; index < count && in.ok(); ++index) {
    field = in.text();
    if (!hash.set(field, in.string(), limits)) in.fail(kRepeatedHashField);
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

Type type_of(const Hash& hash) { return hash.packed() ? Type::kHashZipList : Type::kHash; }

void write(Writer& out, const Hash& hash) {
  if (const ZipList* pairs = hash.packed()) {
    out.string(pairs->bytes());
    return;
  }
  out.length(hash.size());
  hash.for_each([&out](Element field, Element value) {
    out.string(field);
    out.string(value);
  });
}

Hash read_hash(Reader& in, Type type, const ReadContext& context) {
  const PackedLimits& limits = context.limits.hash;
  if (type == Type::kHash) return read_hash_fields(in, limits);
  if (type == Type::kHashZipMap) return read_zipmap(in, limits);
  ZipList pairs = type == Type::kHashZipList ? read_ziplist(in) : read_listpack_as_ziplist(in);
  if (auto hash = Hash::adopt(std::move(pairs), limits)) return std::move(*hash);
  in.fail("A hash has a repeated field, or one without a value");
  return {};
}

}  // namespace dunlin::rdb
