#include "dunlin/indexes/catalog.h"

#include "dunlin/engine/alarm.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/json/document.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/types/hash.h"

namespace dunlin::indexes {
namespace {

constexpr int64_t kScanStepMicros = 500;
constexpr int64_t kPausedScanRetryMillis = 100;

}  // namespace

Catalog::Catalog(const Parts& parts, std::function<bool()> is_memory_full)
    : parts_(parts),
      is_memory_full_(std::move(is_memory_full)),
      on_entry_change_(parts.keyspace.signals.entry_change, std::bind_front(&Catalog::entry_changes, this)),
      on_replaced_(parts.keyspace.signals.replaced, std::bind_front(&Catalog::keys_replaced, this)),
      on_flushed_(parts.keyspace.signals.flushed, [this] { flushed(); }),
      on_call_done_(parts.events.call_done,
                    [this](Call& /*call*/, Ticks /*duration*/) {
                      on_flushed_.set_active(false);
                      on_call_done_.set_active(false);
                    }),
      on_turn_ending_(parts.events.turn_ending, [this] { end_turn(); }),
      on_tick_(parts.events.tick, [this] { remove_idle(); }) {}

std::shared_ptr<LiveIndex> Catalog::find(std::string_view name) {
  auto found = indexes_.find(name);
  if (const auto alias = aliases.find(name); found == indexes_.end() && alias != aliases.end())
    found = indexes_.find(alias->second);
  if (found == indexes_.end()) return nullptr;
  parts_.keyspace.finish_changes();
  found->second->settle();
  return found->second;
}

LiveIndex& Catalog::add(search::Definition definition, KeyReader reader) {
  parts_.keyspace.finish_changes();
  std::shared_ptr<LiveIndex>& index = indexes_[definition.name];
  assert(!index);
  index = std::make_shared<LiveIndex>(std::move(definition), std::move(reader), parts_.keyspace[0],
                                      parts_.keyspace.reclaimer, stemmers_);
  index->last_used = parts_.keyspace.now;
  follow_contents();
  return *index;
}

void Catalog::remove(const LiveIndex& index) {
  const std::string name = index.definition().name;
  std::erase_if(aliases, [&name](const auto& alias) { return alias.second == name; });
  indexes_.erase(name);
  follow_contents();
}

void Catalog::remove_with_keys(const LiveIndex& index,
                               FunctionRef<void(std::initializer_list<Element>)> effect) {
  const std::vector<std::string> keys = index.keys();
  effect({"FT.DROPINDEX", std::string_view(index.definition().name)});
  remove(index);
  for (const std::string_view key : keys) {
    if (parts_.keyspace[0].remove(key)) effect({"DEL", key});
  }
}

void Catalog::clear() {
  indexes_.clear();
  aliases.clear();
  follow_contents();
}

void Catalog::scan(LiveIndex& index) {
  parts_.keyspace.finish_changes();
  index.start_scan();
  if (!is_scan_paused()) index.scan(TimeBudget(kScanStepMicros));
  has_work_ = true;
}

bool Catalog::is_scan_paused() const { return !parts_.state.is_replica && is_memory_full_(); }

void Catalog::follow_contents() {
  on_entry_change_.set_active(!indexes_.empty());
  on_turn_ending_.set_active(!indexes_.empty());
  on_tick_.set_active(!indexes_.empty());
  on_replaced_.set_active(!indexes_.empty() || !dictionaries.empty());
  if (indexes_.empty()) stemmers_.clear();
}

void Catalog::entry_changes(const Database& db, const Entry& entry, Moment moment) {
  if (db.index() != 0 || (!entry.is<Hash>() && !entry.is<json::Document>())) return;
  for (const auto& [name, index] : indexes_) {
    if (moment == Moment::kBefore) {
      index->before_change(entry);
    } else {
      index->after_change(entry);
      if (index->definition().idle_millis && KeyReader::is_candidate(index->definition(), entry))
        index->last_used = parts_.keyspace.now;
    }
  }
  has_work_ = true;
}

void Catalog::keys_replaced(const Database& db) {
  if (db.index() != 0) return;
  for (const auto& [name, index] : indexes_) {
    index->clear();
    scan(*index);
  }
  on_flushed_.set_active(true);
  on_call_done_.set_active(true);
}

void Catalog::flushed() {
  on_flushed_.set_active(false);
  dictionaries.clear();
  clear();
}

void Catalog::end_turn() {
  if (!has_work_) return;
  parts_.keyspace.finish_changes();
  const TimeBudget budget(kScanStepMicros);
  std::optional<bool> is_paused;
  has_work_ = false;
  for (const auto& [name, index] : indexes_) {
    index->settle();
    if (!index->is_scanning()) continue;
    if (!is_paused) is_paused = is_scan_paused();
    if (!*is_paused && !budget.spent()) index->scan(budget);
    has_work_ = has_work_ || index->is_scanning();
  }
  if (has_work_) parts_.alarm.wake_at(parts_.keyspace.now + (*is_paused ? kPausedScanRetryMillis : 0));
}

void Catalog::remove_idle() {
  // A replica waits to be told. It does not see its primary's queries, so idle time starts at its promotion.
  if (parts_.state.loading || parts_.state.is_replica) {
    for (const auto& [name, index] : indexes_) index->last_used = parts_.keyspace.now;
    return;
  }
  if (!parts_.keyspace[0].deletes_expired()) return;
  const auto idle = std::ranges::find_if(indexes_, [this](const auto& each) {
    const LiveIndex& index = *each.second;
    return parts_.keyspace.now - index.last_used > index.definition().idle_millis.value_or(INT64_MAX);
  });
  if (idle == indexes_.end()) return;
  ++parts_.keyspace.changes;
  remove_with_keys(*find(idle->first), [this](std::initializer_list<Element> words) {
    if (parts_.feed.active()) parts_.feed.add(0, std::span(words.begin(), words.size()));
  });
  parts_.feed.flush();
}

}  // namespace dunlin::indexes
