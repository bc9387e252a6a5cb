#include "dunlin/commands/data_commands.h"

#include "dunlin/commands/tables.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/server_state.h"

namespace dunlin {
namespace {

void add_version_setting(Config& config, RedisVersion& version) {
  const auto parse = [&version](std::string_view text) -> Status {
    const auto parsed = RedisVersion::parse(text);
    if (!parsed)
      return Error("argument must be three numbers from 0 to 255 with dots between, such as 8.8.0");
    version = *parsed;
    return {};
  };
  config.add(
      {.name = "redis-version",
       .value = {.parse = parse,
                 .format = [&version] { return version.text(); },
                 .accepts = "major.minor.patch"},
       .summary = "The version that clients are told. From 8.0.0 on, a few replies take Redis 8.8's form."});
}

}  // namespace

void add_data_commands(const DataCommandParts& parts) {
  add_version_setting(parts.config, parts.state.redis_version);

  CommandTable& table = parts.commands;
  table.add_with(Group::kConnection, tables::connection(), ConnectionParts(parts));
  table.add_with(Group::kTransactions, tables::transactions(), TransactionParts(parts));

  table.add(Group::kGeneric, tables::keys());
  table.add(Group::kGeneric, tables::key_search());
  table.add(Group::kGeneric, tables::expiry());
  table.add(Group::kGeneric, tables::object());
  table.add_with(Group::kGeneric, tables::sort(), SortParts(parts));
  table.add_with(Group::kServer, tables::databases(), FlushParts(parts));
  table.add(Group::kCluster, tables::slot_flushes());

  table.add(Group::kList, tables::lists());
  table.add(Group::kList, tables::list_ends());
  table.add(Group::kList, tables::blocking_list_pops());
  table.add(Group::kList, tables::list_moves());

  table.add(Group::kString, tables::strings());
  table.add(Group::kString, tables::string_edits());
  table.add(Group::kString, tables::string_conditions());
  table.add(Group::kString, tables::bounded_counters());
  table.add(Group::kString, tables::common_subsequence());
  table.add(Group::kBitmap, tables::bitmaps());
  table.add(Group::kBitmap, tables::bitfields());
  table.add(Group::kHyperLogLog, tables::hyperloglogs());

  table.add(Group::kHash, tables::hashes());
  table.add(Group::kHash, tables::hash_expiry());
  table.add(Group::kHash, tables::hash_combined());

  table.add(Group::kStream, tables::streams());
  table.add(Group::kStream, tables::stream_reads());
  table.add_with(Group::kStream, tables::stream_groups(), StreamGroupParts(parts));
  table.add(Group::kStream, tables::stream_pending());
  table.add(Group::kStream, tables::stream_info());
  table.add(Group::kStream, tables::stream_removals());
  table.add(Group::kStream, tables::stream_idempotency());

  table.add(Group::kSet, tables::sets());
  table.add(Group::kSet, tables::set_algebra());

  table.add(Group::kSortedSet, tables::zsets());
  table.add(Group::kSortedSet, tables::zset_slices());
  table.add(Group::kSortedSet, tables::zset_pops());
  table.add(Group::kSortedSet, tables::blocking_zset_pops());
  table.add(Group::kSortedSet, tables::zset_combining());
  table.add(Group::kGeo, tables::geo());
  table.add(Group::kGeo, tables::geo_search());

  table.add(Group::kSearch, tables::search_suggestions());
}

}  // namespace dunlin
