#include <algorithm>

#include "dunlin/admin/debug_data.h"
#include "dunlin/base/log.h"
#include "dunlin/containers/dict_survey.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/loading.h"
#include "dunlin/persistence/rdb/settings.h"
#include "dunlin/persistence/rdb/value.h"
#include "dunlin/types/hash.h"
#include "dunlin/types/list.h"
#include "dunlin/types/set.h"
#include "dunlin/types/zset.h"

namespace dunlin {
namespace {

uint64_t serialized_length(const Entry& entry, bool uses_lzf) {
  struct Nowhere final : Sink {
    Status write(std::string_view /*bytes*/) override { return {}; }
  } nowhere;
  rdb::Writer out(nowhere, uses_lzf, 4096);
  rdb::write_value(out, entry);
  std::ignore = out.flush();
  return out.size();
}

std::string describe_list_nodes(const List& list, const ListLimits& limits) {
  size_t bytes = 0;
  list.for_each_node([&bytes](std::string_view node) { bytes += node.size(); });
  return fmt::format(
      " ql_nodes:{} ql_avg_node:{:.2f} ql_listpack_max:{} ql_compressed:{:d} ql_uncompressed_size:{}",
      list.node_count(), static_cast<double>(list.size()) / static_cast<double>(list.node_count()),
      limits.node_size, limits.compress_depth != 0, bytes);
}

Status debug_object(Call& call, const RdbSettings& settings) {
  const Entry* entry = call.db().table().find(call.key(2));
  if (!entry) return errors::kNoSuchKey;
  const AccessClock& clock = call.keyspace().access_clock;
  std::string line = fmt::format(
      "Value at:{} refcount:1 encoding:{} serializedlength:{} lru:{} lru_seconds_idle:{}",
      static_cast<const void*>(entry), entry->encoding_name(), serialized_length(*entry, settings.uses_lzf()),
      entry->access(), clock.is_lfu() ? 0 : clock.idle_seconds(*entry));
  if (entry->encoding_name() == "quicklist")
    line += describe_list_nodes(entry->as<List>(), call.limits().list);
  return call.reply().simple(line);
}

Status debug_listpack(Call& call) {
  const Entry* entry = call.db().table().find(call.key(2));
  if (!entry) return errors::kNoSuchKey;
  const Hash* hash = entry->is<Hash>() ? &entry->as<Hash>() : nullptr;
  Hash expanded;
  if (hash && hash->compressed()) hash = &(expanded = hash->expanded());
  const ZipList* list = hash ? hash->list() : nullptr;
  if (entry->is<ZSet>()) list = entry->as<ZSet>().ziplist();
  if (!list) return Error("ERR Not a packed hash or sorted set.");
  for (auto at = list->begin(); at != list->end(); at = list->next(at))
    log::warning("DEBUG LISTPACK: {} at offset {}", quote(list->at(at).to_string()), at);
  return call.reply().simple("Listpack structure written to the log");
}

/// In Redis's terms: a slot is a bucket, and its chain is the nodes whose home it is.
Status reply_surveys(Call& call, const std::vector<TableSurvey>& surveys) {
  const bool is_full = call.size() == 4 && call.is(3, "FULL");
  if (call.size() > 3 && !is_full) return errors::kSyntax;
  std::string text;
  for (size_t number = 0; const TableSurvey& table : surveys) {
    text += fmt::format("Hash table {} stats ({}):\n table size: {}\n number of elements: {}\n", number,
                        number == 0 ? "main hash table" : "rehashing target", table.buckets, table.nodes);
    if (is_full)
      text +=
          fmt::format(" different slots: {}\n max chain length: {}\n", table.homes, table.most_at_one_home);
    ++number;
  }
  return call.reply().verbatim(text);
}

Status debug_htstats(Call& call) {
  Keyspace& keyspace = call.keyspace();
  const auto index = DUNLIN_TRY(call.integer(2));
  if (index < 0 || index >= keyspace.size()) return Error("ERR Out of range database");
  return reply_surveys(call, keyspace[static_cast<int>(index)].table().survey());
}

Status debug_htstats_key(Call& call) {
  const Entry* entry = call.db().table().find(call.key(2));
  if (!entry) return errors::kNoSuchKey;
  std::vector<TableSurvey> surveys;
  if (entry->is<Hash>()) surveys = entry->as<Hash>().survey();
  if (entry->is<Set>()) surveys = entry->as<Set>().survey();
  if (entry->is<ZSet>()) surveys = entry->as<ZSet>().survey();
  if (surveys.empty())
    return Error("ERR The value stored at the specified key is not represented using an hash table");
  return reply_surveys(call, surveys);
}

Status debug_populate(Call& call, const ServerState& state) {
  if (call.size() > 5) return errors::kSyntax;
  const auto count = DUNLIN_TRY(call.integer_between(2, 0, INT64_MAX, errors::kNotPositive));
  const auto size =
      DUNLIN_TRY(call.size() == 5 ? call.integer_between(4, 0, INT64_MAX, errors::kNotPositive) : 0);
  DUNLIN_TRY(call.check_string_size(size));
  if (state.loading) return kLoadingError;

  const std::string_view prefix = call.size() > 3 ? call.arg(3) : "key";
  Database& db = call.db();
  for (int64_t number = 0; number < count; ++number) {
    const std::string name = fmt::format("{}:{}", prefix, number);
    const HashedKey key(name);
    if (db.find_to_write(key)) continue;
    std::string value = fmt::format("value:{}", number);
    if (size != 0) value.resize(size);
    db.add(Entry::make_text(name, value), key.hash);
    db.changed_quietly(name);
  }
  return call.reply().ok();
}

}  // namespace

void add_debug_key_actions(const DebugDataParts& parts, const RdbSettings& settings) {
  parts.debug_actions.push_back({"object", 3,
                                 [&settings](Call& call) { return debug_object(call, settings); }, "key",
                                 "Tell how a key is stored, even if it has expired."});
  parts.debug_actions.push_back(
      {"listpack", 3, debug_listpack, "key", "Write the entries of a packed hash or sorted set to the log."});
  parts.debug_actions.push_back(
      {"htstats", -3, debug_htstats, "index [FULL]", "Tell how a database's keys are spread over buckets."});
  parts.debug_actions.push_back(
      {"htstats-key", -3, debug_htstats_key, "key [FULL]", "The same for a large hash, set or sorted set."});
  parts.debug_actions.push_back(
      {"populate", -3, [&state = parts.state](Call& call) { return debug_populate(call, state); },
       "count [prefix [size]]", "Make string keys that reach neither the AOF nor replicas."});
}

}  // namespace dunlin
