#pragma once

#include <vector>

#include "dunlin/engine/call.h"
#include "dunlin/values/traits.h"

/// A value type that the server does not have, made as a new one would be: a row of numbers.
namespace dunlin::trial {

class Tally {
 public:
  static constexpr ValueType kType{15};

  Tally clone() const { return *this; }
  size_t size() const { return marks.size(); }
  bool empty() const { return marks.empty(); }
  static std::string_view encoding_name() { return "vector"; }
  size_t memory_usage(size_t /*samples*/) const { return marks.capacity() * sizeof(int64_t); }
  static uint64_t compact(Compactor& /*compactor*/, uint64_t /*cursor*/) { return 0; }

  std::vector<int64_t> marks;
};

struct TallyTraits {
  using Value = Tally;
  static constexpr std::string_view kName = "tally";
  static constexpr EventClass kEventClass = EventClass::kList;
  static constexpr uint32_t kDigestCode = 100;
  static constexpr rdb::Type kRdbTypes[] = {rdb::Type{177}};

  static bool has_more_blocks_than(const Tally& tally, size_t count) { return tally.size() > count; }
  static void digest(DataDigest& digest, const Tally& tally) {
    for (const int64_t mark : tally.marks) digest.add(Element(mark));
  }
  static rdb::Type rdb_type_of(const Tally& /*tally*/) { return kRdbTypes[0]; }
  static void write_rdb(rdb::Writer& out, const Tally& tally) {
    out.length(tally.size());
    for (const int64_t mark : tally.marks) out.fixed(mark);
  }
  static Tally read_rdb(rdb::Reader& in, rdb::Type /*type*/, const rdb::ReadContext& /*context*/) {
    Tally tally;
    for (uint64_t left = in.length(); left > 0 && in.ok(); --left) tally.marks.push_back(in.fixed<int64_t>());
    return tally;
  }
  static void write_aof(aof::CommandWriter& out, const Tally& tally) {
    for (const int64_t mark : tally.marks) out.command({"TALLY.ADD", out.key(), Element(mark)});
  }
};

inline Status tally_add(Call& call) {
  const int64_t mark = DUNLIN_TRY(call.integer(2));
  auto tally = DUNLIN_TRY(call.write_or_create<Tally>(1));
  tally->marks.push_back(mark);
  tally.changed("tally.add");
  return call.reply().integer(tally->size());
}

inline constexpr Command kTallyCommands[] = {
    {.name = "tally.add", .run = tally_add, .arity = 3, .flags = kWrite, .keys = {key_at(1, kRw | kInsert)}},
};

}  // namespace dunlin::trial
