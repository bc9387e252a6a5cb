#include "dunlin/commands/data_commands.h"

#include "dunlin/commands/tables.h"
#include "dunlin/engine/command_table.h"

namespace dunlin {

void add_data_commands(const DataCommandParts& parts) {
  CommandTable& table = parts.commands;
  table.add_with(Group::kConnection, tables::connection(), ConnectionParts(parts));
  table.add_with(Group::kTransactions, tables::transactions(), TransactionParts(parts));

  table.add(Group::kGeneric, tables::keys());
  table.add(Group::kGeneric, tables::key_search());
  table.add(Group::kGeneric, tables::expiry());
  table.add(Group::kGeneric, tables::object());
  table.add_with(Group::kGeneric, tables::sort(), SortParts(parts));
  table.add_with(Group::kServer, tables::databases(), FlushParts(parts));

  table.add(Group::kList, tables::lists());
  table.add(Group::kList, tables::list_ends());
  table.add(Group::kList, tables::blocking_list_pops());

  table.add(Group::kString, tables::strings());
  table.add(Group::kString, tables::string_edits());
  table.add(Group::kString, tables::string_conditions());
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

  table.add(Group::kSet, tables::sets());
  table.add(Group::kSet, tables::set_algebra());

  table.add(Group::kSortedSet, tables::zsets());
  table.add(Group::kSortedSet, tables::zset_slices());
  table.add(Group::kSortedSet, tables::zset_pops());
  table.add(Group::kSortedSet, tables::blocking_zset_pops());
  table.add(Group::kSortedSet, tables::zset_combining());
  table.add(Group::kGeo, tables::geo());
  table.add(Group::kGeo, tables::geo_search());
}

}  // namespace dunlin
