#pragma once

#include "dunlin/persistence/rdb/codecs.h"
#include "dunlin/types/set.h"
#include "dunlin/values/traits.h"

namespace dunlin {

struct SetTraits {
  using Value = Set;
  static constexpr std::string_view kName = "set";
  static constexpr EventClass kEventClass = EventClass::kSet;
  static constexpr uint32_t kDigestCode = 2;
  static constexpr rdb::Type kRdbTypes[] = {rdb::Type::kSet, rdb::Type::kSetIntSet, rdb::Type::kSetListPack};

  static bool has_more_blocks_than(const Set& set, size_t count) {
    return !set.integers() && !set.packed() && set.size() > count;
  }
  static void digest(DataDigest& digest, const Set& set) {
    set.for_each([&](Element member) { digest.add_unordered(member); });
  }
  static rdb::Type rdb_type_of(const Set& set) { return rdb::type_of(set); }
  static void write_rdb(rdb::Writer& out, const Set& set) { rdb::write(out, set); }
  static Set read_rdb(rdb::Reader& in, rdb::Type type, const rdb::ReadContext& context) {
    return rdb::read_set(in, type, context);
  }
  static void write_aof(aof::CommandWriter& out, const Set& set) {
    out.start_items("SADD", set.size());
    set.for_each([&](Element member) { out.item({member}); });
  }
};

}  // namespace dunlin
