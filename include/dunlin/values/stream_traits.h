#pragma once

#include "dunlin/persistence/rdb/codecs.h"
#include "dunlin/types/stream.h"
#include "dunlin/values/traits.h"

namespace dunlin {

struct StreamTraits {
  using Value = Stream;
  static constexpr std::string_view kName = "stream";
  static constexpr EventClass kEventClass = EventClass::kStream;
  static constexpr uint32_t kDigestCode = 6;
  static constexpr rdb::Type kRdbTypes[] = {rdb::Type::kStream, rdb::Type::kStream2, rdb::Type::kStream3,
                                            rdb::Type::kStream4, rdb::Type::kStream5};

  static bool has_more_blocks_than(const Stream& stream, size_t count) {
    return stream.has_more_parts_than(count);
  }
  static void digest(DataDigest& digest, const Stream& stream) {
    stream.walk({}, Direction::kUp, [&](const StreamEntry& entry) {
      digest.add(Element(fmt::format("{}.{}", entry.id().ms, entry.id().seq)));
      entry.for_each([&](Element text) { digest.add(text); });
      return true;
    });
  }
  static rdb::Type rdb_type_of(const Stream& stream) { return rdb::type_of(stream); }
  static void write_rdb(rdb::Writer& out, const Stream& stream) { rdb::write(out, stream); }
  static Stream read_rdb(rdb::Reader& in, rdb::Type type, const rdb::ReadContext& context) {
    return rdb::read_stream(in, type, context);
  }
  static void write_aof(aof::CommandWriter& out, const Stream& stream);
};

}  // namespace dunlin
