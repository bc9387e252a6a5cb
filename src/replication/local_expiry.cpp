#include "dunlin/replication/local_expiry.h"

#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

LocalExpiry::LocalExpiry(const Parts& parts)
    : parts_(parts),
      on_modified_(parts.keyspace.signals.modified,
                   [this](Database& db, std::string_view key) { modified(db, key); }) {
  listeners_.add(parts.events.tick, [this] { sweep(); });
  listeners_.add(parts.info[InfoSection::kStats],
                 [this](InfoWriter& out) { out.add("slave_expires_tracked_keys", keys_.size()); });
}

void LocalExpiry::modified(Database& db, std::string_view key) {
  const Call* call = parts_.calls.current();
  if (!call || (call->client().modes & kReplaying) != 0) return;
  if (const Entry* entry = db.table().find(key); entry && entry->has_deadline())
    keys_[{db.index(), std::string(key)}] = entry->deadline();
}

void LocalExpiry::sweep() {
  constexpr int64_t kSweepMicros = 2000;
  if (!parts_.state.is_replica) keys_.clear();
  if (keys_.empty() || !parts_.keyspace.expires_unasked || parts_.pauses.holds_writes()) return;
  const TimeBudget budget(kSweepMicros);
  auto at = keys_.lower_bound(resume_at_);
  while (at != keys_.end() && !budget.spent()) {
    const auto& [place, deadline] = *at;
    Database& db = parts_.keyspace[place.first];
    const HashedKey key{std::string_view(place.second)};
    const Entry* entry = db.table().find(key);
    const bool is_ours = entry != nullptr && entry->has_deadline() && entry->deadline() == deadline;
    const bool is_due = is_ours && db.is_expired(*entry);
    if (is_due) db.drop(key, Removal::kExpiry);
    at = is_ours && !is_due ? std::next(at) : keys_.erase(at);
  }
  resume_at_ = at == keys_.end() ? Place() : at->first;
}

}  // namespace dunlin
