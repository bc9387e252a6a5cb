#pragma once

#include "dunlin/persistence/rdb/codecs.h"
#include "dunlin/types/hash.h"
#include "dunlin/values/traits.h"

namespace dunlin {

struct HashTraits {
  using Value = Hash;
  static constexpr std::string_view kName = "hash";
  static constexpr EventClass kEventClass = EventClass::kHash;
  static constexpr uint32_t kDigestCode = 4;
  static constexpr rdb::Type kRdbTypes[] = {rdb::Type::kHash,
                                            rdb::Type::kHashZipMap,
                                            rdb::Type::kHashZipList,
                                            rdb::Type::kHashListPack,
                                            rdb::Type::kEarlyHashExpiring,
                                            rdb::Type::kEarlyHashListPackExpiring,
                                            rdb::Type::kHashExpiring,
                                            rdb::Type::kHashListPackExpiring,
                                            rdb::Type::kHashNamesAndListPack,
                                            rdb::Type::kHashTemplateListPack,
                                            rdb::Type::kHashNamesAndValues,
                                            rdb::Type::kHashTemplateValues};

  static bool has_more_blocks_than(const Hash& hash, size_t count) {
    return !hash.list() && !hash.compressed() && hash.size() > count;
  }
  static void digest(DataDigest& digest, const Hash& hash) {
    hash.for_each_timed([&](Element field, Element value, UnixMillis deadline) {
      DataDigest pair = DataDigest::of_pair(field, value);
      if (deadline != kNever) pair.add_unordered("!!hexpire!!");
      digest.add_unordered(pair.view());
    });
  }
  static rdb::Type rdb_type_of(const Hash& hash) { return rdb::type_of(hash); }
  static void write_rdb(rdb::Writer& out, const Hash& hash) { rdb::write(out, hash); }
  static Hash read_rdb(rdb::Reader& in, rdb::Type type, const rdb::ReadContext& context) {
    return rdb::read_hash(in, type, context);
  }
  static void write_aof(aof::CommandWriter& out, const Hash& hash) {
    if (rdb::version_of(rdb_type_of(hash)) > rdb::kBaseVersion) {
      out.restore();  // it has fields with a TTL
      return;
    }
    out.start_items("HSET", hash.size());
    hash.for_each([&](Element field, Element value) { out.item({field, value}); });
  }
};

}  // namespace dunlin
