#include "dunlin/cluster/local_shard.h"

#include <cstdlib>

#include "dunlin/base/log.h"

namespace dunlin::cluster {
namespace {

/// Empty for a primary. A replica whose primary has no known address gets one that leads nowhere, since
/// whoever is at the old one now has other data.
std::optional<HostAndPort> address_to_follow(const Node& myself, bool with_tls) {
  if (myself.is_primary()) return std::nullopt;
  if (!myself.primary) return HostAndPort();
  return HostAndPort{myself.primary->address.ip, myself.primary->address.port_for(with_tls)};
}

}  // namespace

void LocalShard::start(const Topology& topology, bool replicates_with_tls) {
  const Node& myself = topology.myself();
  roles_.settings.primary = address_to_follow(myself, replicates_with_tls);
  roles_.settings.is_led_by_cluster = true;
  served_ = myself.head().slots();
  primary_ = myself.primary;
  shard_ = myself.shard;
}

void LocalShard::follow(const Topology& topology, bool replicates_with_tls) {
  const Node& myself = topology.myself();
  follow_role(myself, replicates_with_tls);
  const SlotSet& serving = myself.head().slots();
  for (const Slot slot : std::exchange(served_, serving) - serving) {
    pubsub_.end_shard_channels(slot);
    slot_left(slot);
  }
  // A replica's keys follow its primary's.
  for (const Slot slot : std::exchange(lost_, {}) - serving) {
    if (myself.is_primary()) drop_keys_of(slot);
  }
}

void LocalShard::follow_role(const Node& myself, bool replicates_with_tls) {
  const auto wanted = address_to_follow(myself, replicates_with_tls);
  const bool has_new_primary = std::exchange(primary_, myself.primary) != myself.primary;
  const bool has_new_shard = std::exchange(shard_, myself.shard) != myself.shard;
  if (wanted == roles_.settings.primary && !(wanted && has_new_primary)) return;
  const bool changes_shard = has_new_primary && has_new_shard;
  current_before_ = changes_shard ? std::nullopt : progress().current_at;
  had_foreign_data_ = wanted && (changes_shard || (had_foreign_data_ && !roles_.link.last_contact()));
  wanted ? roles_.become_replica(*wanted) : roles_.become_primary();
}

void LocalShard::drop_keys_of(Slot slot) {
  Database& db = parts_.keyspace[0];
  const size_t count = db.table().size_of(slot);
  if (count == 0) return;
  log::verbose("Deleting the {} keys of slot {}, which another node has taken", count, slot);
  std::vector<const Entry*> entries;
  for (uint64_t cursor = 0; db.table().size_of(slot) > 0; entries.clear()) {
    cursor = db.table().scan_slot(slot, cursor, [&](const Entry& entry) { entries.push_back(&entry); });
    for (const Entry* each : entries) {
      EntryPtr entry = db.take({each->key(), db.table().hash_of(each->key())});
      db.changed_quietly(entry->key());
      const std::string_view effect[] = {"UNLINK", entry->key()};
      if (parts_.feed.active()) parts_.feed.add(db.index(), effect);
      parts_.keyspace.reclaimer.dispose(std::move(entry), Removal::kUnlink);
    }
    parts_.keyspace.finish_changes();
    parts_.feed.flush(false);
  }
  parts_.keyspace.changes += count;
}

// Resharding lists and removes keys until none is left. From the start each time, that would pass ever more
// empty buckets, so it goes on where it last found some, and round.
std::vector<std::string_view> LocalShard::keys_in(Slot slot, size_t most) {
  const KeyTable& table = parts_.keyspace[0].table();
  most = std::min(most, table.size_of(slot));
  std::vector<std::string_view> keys;
  keys.reserve(most);
  for (uint64_t cursor = listing_cursor_ % kSlotCount == slot ? listing_cursor_ : 0; keys.size() < most;) {
    if (keys.empty()) listing_cursor_ = cursor;
    cursor = table.scan_slot(slot, cursor, [&](const Entry& entry) {
      if (keys.size() < most) keys.push_back(entry.key());
    });
  }
  return keys;
}

void LocalShard::account_for_keys(Topology& topology) const {
  Node& myself = topology.myself();
  if (!myself.is_primary()) return;
  size_t claimed = 0;
  size_t foreign = 0;
  for (Slot slot = 0; slot < kSlotCount; ++slot) {
    Node* owner = topology.owner(slot);
    if (parts_.keyspace[0].table().size_of(slot) == 0 || owner == &myself || topology.moves().contains(slot))
      continue;
    owner ? topology.start_move(slot, {SlotMove::Direction::kImporting, owner})
          : topology.assign(slot, &myself);
    ++(owner ? foreign : claimed);
  }
  if (claimed > 0) log::notice("Claiming {} slots that have keys here and no owner", claimed);
  if (foreign > 0)
    log::warning("There are keys here of {} slots that other nodes serve. Run 'redis-cli --cluster fix'.",
                 foreign);
}

bool LocalShard::save(const Topology& topology, SaveNeed need) {
  const Status saved = file_.save(topology);
  if (!saved && need != SaveNeed::kSoon) {
    log::warning("{}. A node that could forget its vote or its slots must not go on.",
                 saved.error().message());
    std::_Exit(EXIT_FAILURE);
  }
  if (!std::exchange(has_failed_to_save_, !saved) && !saved) log::warning("{}", saved.error().message());
  return saved.has_value();
}

ReplicationProgress LocalShard::progress() const {
  const auto offset = static_cast<uint64_t>(roles_.history.offset());
  if (!roles_.settings.primary) return {.offset = offset};
  const auto contact = roles_.link.last_contact();
  if ((had_foreign_data_ && !contact) || !roles_.link.may_resume || parts_.state.awaits_data()) return {};
  return {.offset = offset,
          .current_at = contact ? contact : current_before_,
          .ping_millis = roles_.settings.ping_seconds * 1000,
          .is_linked = roles_.link.is_up()};
}

bool LocalShard::pause_writes() {
  if (parts_.calls.current() || parts_.state.loading) return false;  // a script may still write
  parts_.pauses.begin(PauseReason::kFailover, PauseScope::kWrites);
  roles_.replicas.holds_pings = true;
  return true;
}

void LocalShard::resume_writes() {
  parts_.pauses.end(PauseReason::kFailover);
  roles_.replicas.holds_pings = false;
}

void LocalShard::deliver(const Publication& publication, bool is_for_shard) {
  is_for_shard ? pubsub_.publish_to_shard(publication.channel, publication.text)
               : pubsub_.publish(publication.channel, publication.text);
}

}  // namespace dunlin::cluster
