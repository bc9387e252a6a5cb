#pragma once

#include <functional>
#include <map>
#include <memory>

#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/indexes/live_index.h"

namespace dunlin::indexes {

/// Each write to a hash or a JSON document is offered to every index.
inline constexpr size_t kMaxIndexes = 10'000;

template <class Value>
using ByName = std::map<std::string, Value, std::less<>>;

/// All indexes, aliases and dictionaries. It keeps the indexes true to database 0, and listens to nothing
/// while it is empty.
class Catalog {
 public:
  using Parts = Uses<Alarm, EngineEvents, Keyspace, ServerState, WriteFeed>;

  /// Scans pause while `is_memory_full` says so.
  Catalog(const Parts& parts, std::function<bool()> is_memory_full);

  /// By its name or an alias, and ready to be read; null if there is none.
  std::shared_ptr<LiveIndex> find(std::string_view name);
  const ByName<std::shared_ptr<LiveIndex>>& indexes() const { return indexes_; }

  /// Requires a new name. `reader` is of `definition`.
  LiveIndex& add(search::Definition definition, KeyReader reader);
  /// With its aliases.
  void remove(const LiveIndex& index);
  /// With its keys too. It tells `effect` of the commands that do the same.
  void remove_with_keys(const LiveIndex& index, FunctionRef<void(std::initializer_list<Element>)> effect);
  /// Removes the indexes and the aliases.
  void clear();
  /// Has the index look at all keys again, and takes the first step at once.
  void scan(LiveIndex& index);
  bool is_scan_paused() const;
  /// Call it after adding to `dictionaries`.
  void follow_contents();

  search::Stemmers& stemmers() { return stemmers_; }

  /// The name of each alias's index.
  ByName<std::string> aliases;
  ByName<search::WordSet> dictionaries;

 private:
  void entry_changes(const Database& db, const Entry& entry, Moment moment);
  void keys_replaced(const Database& db);
  void flushed();
  void end_turn();
  void remove_idle();

  Parts parts_;
  std::function<bool()> is_memory_full_;
  search::Stemmers stemmers_;
  ByName<std::shared_ptr<LiveIndex>> indexes_;
  /// Whether some index may have a scan to go on with, or a document to settle.
  bool has_work_ = false;

  Listener<void(Database&, const Entry&, Moment)> on_entry_change_;
  Listener<void(Database&)> on_replaced_;
  /// These two are on from when database 0 gets other keys until it is known why: a flush takes the indexes
  /// with it, and a swap does not.
  Listener<void()> on_flushed_;
  Listener<void(Call&, Ticks)> on_call_done_;
  Listener<void()> on_turn_ending_;
  Listener<void()> on_tick_;
};

}  // namespace dunlin::indexes
