#pragma once

#include "dunlin/persistence/rdb/codecs.h"
#include "dunlin/types/list.h"
#include "dunlin/values/traits.h"

namespace dunlin {

struct ListTraits {
  using Value = List;
  static constexpr std::string_view kName = "list";
  static constexpr EventClass kEventClass = EventClass::kList;
  static constexpr uint32_t kDigestCode = 1;
  static constexpr rdb::Type kRdbTypes[] = {rdb::Type::kList, rdb::Type::kListZipList,
                                            rdb::Type::kListZipLists, rdb::Type::kListListPacks};

  static bool has_more_blocks_than(const List& list, size_t count) { return list.node_count() > count; }
  static void digest(DataDigest& digest, const List& list) {
    list.walk(ListEnd::kFront, 0, list.size(), [&](Element element) {
      digest.add(element);
      return true;
    });
  }
  static rdb::Type rdb_type_of(const List& list) { return rdb::type_of(list); }
  static void write_rdb(rdb::Writer& out, const List& list) { rdb::write(out, list); }
  static List read_rdb(rdb::Reader& in, rdb::Type type, const rdb::ReadContext& context) {
    return rdb::read_list(in, type, context);
  }
  static void write_aof(aof::CommandWriter& out, const List& list) {
    out.start_items("RPUSH", list.size());
    list.walk(ListEnd::kFront, 0, list.size(), [&](Element element) {
      out.item({element});
      return true;
    });
  }
};

}  // namespace dunlin
