#include "dunlin/indexes/search.h"

#include "dunlin/engine/authority.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/modules.h"
#include "dunlin/indexes/catalog_records.h"

namespace dunlin::indexes {

Search::Search(const Parts& parts, std::function<bool()> is_memory_full)
    : settings(parts.config),
      catalog(parts, std::move(is_memory_full)),
      parts_(parts),
      on_tick_(parts.events.tick, [this] {
        cursors.remove_stale(parts_.keyspace.now);
        on_tick_.set_active(cursors.size() > 0);
      }) {
  for (const auto table : {definition_commands(), report_commands(), search_commands(), aggregate_commands(),
                           vocabulary_commands()})
    parts.commands.add(Group::kSearch, table, this);
  parts.modules.add({.name = "search",
                     .version = 80002,
                     .libraries = {"redisearch", "search"},
                     .configure = std::bind_front(load_module_arguments, std::cref(parts.config))});
  add_catalog_records(parts.modules, catalog);
  add_info();
}

void Search::add_info() {
  listeners_.add(parts_.info[InfoSection::kModules], [this](InfoWriter& info) {
    if (catalog.indexes().empty()) return;
    size_t bytes = 0;
    size_t scanning = 0;
    uint64_t failures = 0;
    for (const auto& [name, index] : catalog.indexes()) {
      bytes += search::IndexSize(index->index()).total();
      scanning += index->is_scanning() ? 1 : 0;
      failures += index->failures().count;
    }
    info.add("search_number_of_indexes", catalog.indexes().size());
    info.add("search_number_of_active_indexes_indexing", scanning);
    info.add("search_used_memory_indexes", bytes);
    info.add("search_errors_indexing_failures", failures);
    info.add("search_global_total_user", cursors.size());
  });
}

Result<std::shared_ptr<LiveIndex>> Search::open(Call& call, size_t argument, Missing wording) {
  DUNLIN_TRY(check_not_clustered());
  return open_to_remove(call, argument, wording);
}

Result<std::shared_ptr<LiveIndex>> Search::open_to_remove(Call& call, size_t argument, Missing wording) {
  std::shared_ptr<LiveIndex> index = catalog.find(call.arg(argument));
  if (!index && wording == Missing::kForQuery) return Error::format("No such index {}", call.arg(argument));
  if (!index) return Error::format("{}: no such index", call.arg(argument));
  DUNLIN_TRY(check_permission(call, index->definition(), kAccess));
  index->last_used = call.now();
  ++index->use_count;
  return index;
}

Status Search::check_permission(const Call& call, const search::Definition& definition,
                                unsigned key_flags) const {
  for (const std::string& prefix : definition.prefixes) {
    if (!parts_.authority.may_use_keys_under(call, prefix, key_flags))
      return Error("NOPERM User does not have the required permissions to query the index");
  }
  return {};
}

Status Search::check_not_clustered() const {
  if (!parts_.keyspace.is_clustered) return {};
  return Error("ERR Search is not supported in cluster mode: an index would cover only this node's keys");
}

Replied reply_name(Reply reply, std::string_view name) {
  return name.find_first_of("\r\n") == std::string_view::npos ? reply.simple(name) : reply.bulk(name);
}

}  // namespace dunlin::indexes
