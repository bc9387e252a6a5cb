#pragma once

#include "dunlin/engine/call.h"
#include "dunlin/indexes/catalog.h"
#include "dunlin/indexes/cursors.h"
#include "dunlin/indexes/settings.h"

namespace dunlin::indexes {

/// The FT commands, apart from those for suggestions, and what their handlers share.
class Search {
 public:
  using Parts = UsesAll<Catalog::Parts, Uses<Authority, CommandTable, Config, InfoSources, Modules>>;

  Search(const Parts& parts, std::function<bool()> is_memory_full);

  /// Redis words the error for a missing index by the command.
  enum class Missing { kForQuery, kForOthers };
  /// The index or alias that the argument names, if the caller may read all keys under its prefixes.
  Result<std::shared_ptr<LiveIndex>> open(Call& call, size_t argument, Missing wording = Missing::kForOthers);
  /// The same in cluster mode too, where an index may have come with a file or from a primary.
  Result<std::shared_ptr<LiveIndex>> open_to_remove(Call& call, size_t argument,
                                                    Missing wording = Missing::kForOthers);
  Status check_permission(const Call& call, const search::Definition& definition, unsigned key_flags) const;
  /// An index would hold only one node's part of the keys.
  Status check_not_clustered() const;
  /// Has stale cursors removed from now on.
  void watch_cursors() { on_tick_.set_active(true); }
  Config& config() const { return parts_.config; }

  Settings settings;
  Catalog catalog;
  Cursors cursors;

 private:
  void add_info();

  Parts parts_;
  Listener<void()> on_tick_;
  Listeners listeners_;
};

/// The tables of commands, each in a file of its own.
std::span<const Command> definition_commands();
std::span<const Command> report_commands();
std::span<const Command> search_commands();
std::span<const Command> aggregate_commands();
std::span<const Command> vocabulary_commands();

/// The row under a name by which Redis 8 passes the command on to its replicas and its AOF.
constexpr Command stream_form_of(Command row, std::string_view name) {
  row.name = name;
  row.summary = "A form in which Redis 8 passes an FT command on to its replicas and its AOF.";
  return row;
}

/// A simple string, as Redis's search gives names, unless that could not carry it.
Replied reply_name(Reply reply, std::string_view name);

}  // namespace dunlin::indexes
