#pragma once

#include "dunlin/persistence/rdb/codecs.h"
#include "dunlin/types/zset.h"
#include "dunlin/values/traits.h"

namespace dunlin {

struct ZSetTraits {
  using Value = ZSet;
  static constexpr std::string_view kName = "zset";
  static constexpr EventClass kEventClass = EventClass::kZSet;
  static constexpr uint32_t kDigestCode = 3;
  static constexpr rdb::Type kRdbTypes[] = {rdb::Type::kZSetText, rdb::Type::kZSet, rdb::Type::kZSetZipList,
                                            rdb::Type::kZSetListPack};

  static bool has_more_blocks_than(const ZSet& zset, size_t count) {
    return !zset.ziplist() && zset.size() > count;
  }
  static void digest(DataDigest& digest, const ZSet& zset) {
    zset.for_each([&](Element member, double score) {
      digest.add_unordered(DataDigest::of_pair(member, NumberText(score).view()).view());
    });
  }
  static rdb::Type rdb_type_of(const ZSet& zset) { return rdb::type_of(zset); }
  static void write_rdb(rdb::Writer& out, const ZSet& zset) { rdb::write(out, zset); }
  static ZSet read_rdb(rdb::Reader& in, rdb::Type type, const rdb::ReadContext& context) {
    return rdb::read_zset(in, type, context);
  }
  static void write_aof(aof::CommandWriter& out, const ZSet& zset) {
    out.start_items("ZADD", zset.size());
    zset.for_each([&](Element member, double score) { out.item({NumberText(score).view(), member}); });
  }
};

}  // namespace dunlin
