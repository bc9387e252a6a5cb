#pragma once

#include "dunlin/types/string.h"
#include "dunlin/values/traits.h"

namespace dunlin {

struct StringTraits {
  using Value = String;
  static constexpr std::string_view kName = "string";
  static constexpr EventClass kEventClass = EventClass::kString;
  static constexpr uint32_t kDigestCode = 0;
  static constexpr rdb::Type kRdbTypes[] = {rdb::Type::kString};

  static bool has_more_blocks_than(const String& /*string*/, size_t count) { return count < 2; }
  static void digest(DataDigest& digest, Element text) { digest.add(text); }
  static rdb::Type rdb_type_of(Element /*text*/) { return rdb::Type::kString; }
  static void write_rdb(rdb::Writer& out, Element text) { out.string(text); }
  static Element read_rdb(rdb::Reader& in, rdb::Type /*type*/, const rdb::ReadContext& /*context*/) {
    return in.string();
  }
  static void write_aof(aof::CommandWriter& out, Element text) { out.command({"SET", out.key(), text}); }
};

}  // namespace dunlin
