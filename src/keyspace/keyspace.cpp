#include "dunlin/keyspace/keyspace.h"

#include <algorithm>

#include "dunlin/config/config.h"

namespace dunlin {
namespace {

constexpr size_t kDefaultDatabaseCount = 16;

}  // namespace

Keyspace::Keyspace(Config& config, Background& background) : KeyspaceContext(background) {
  set_database_count(kDefaultDatabaseCount);
  add_settings(config);
}

void Keyspace::set_database_count(size_t count) {
  record_changes();
  while (databases_.size() > count) databases_.pop_back();
  while (databases_.size() < count) databases_.emplace_back(size(), *this);
  census_ = Census(count);
  for (const Database& database : databases_) census_.record(database.index(), database.table());
}

void Keyspace::enter_cluster_mode() {
  is_clustered = true;
  set_database_count(1);
  databases_.front().edit_table().split_by_slot();
}

void Keyspace::record_changes() {
  for (Database* database : unrecorded) {
    database->is_unrecorded_ = false;
    census_.record(database->index(), database->table());
  }
  unrecorded.clear();
}

void Keyspace::flush(Database* only, bool lazily) {
  if (only) {
    flush_one(*only, lazily);
  } else {
    for (Database& database : databases_) flush_one(database, lazily);
  }
  signals.flushed();
}

void Keyspace::flush_one(Database& database, bool lazily) {
  changes += database.table().size();
  KeyTable keys = database.exchange_keys({});
  if (lazily) reclaimer.dispose_later(std::move(keys));
}

void Keyspace::swap_keys(Database& first, Database& second) {
  ++changes;
  if (&first != &second) first.swap_keys(second);
}

UnixMillis Keyspace::expire_due(const TimeBudget& budget) {
  while (true) {
    const DeadlineTree& by_database = census().any_expiry();
    const UnixMillis next = by_database.earliest();
    if (next == kNever) return kNever;
    if (next >= now || budget.spent()) return next + 1;
    Database& database = databases_[by_database.earliest_group()];
    if (next == database.table().next_deadline()) {
      expire_keys(database);
    } else {
      expire_fields(database);
    }
  }
}

void Keyspace::expire_keys(Database& database) {
  constexpr int kGroupsPerLook = 8;
  KeyTable& table = database.edit_table();
  for (int step = 0; step < kGroupsPerLook && table.next_deadline() < now; ++step) {
    due_.clear();
    table.collect_due(now, due_);
    for (const Entry* entry : due_) database.drop(entry->key(), Removal::kExpiry);
    stats.keys_expired_unasked += due_.size();
  }
}

void Keyspace::expire_fields(Database& database) {
  constexpr size_t kFieldsPerLook = 128;
  due_.clear();
  database.edit_table().collect_due_fields(now, due_);
  const uint64_t before = stats.expired_fields;
  for (Entry* entry : due_) database.drop_due_fields(*entry, kFieldsPerLook);
  stats.fields_expired_unasked += stats.expired_fields - before;
}

void Keyspace::tidy(const TimeBudget& budget) {
  if (DictResizeHold::active()) return;
  record_changes();
  while (const auto index = census_.first_changed()) {
    Database& database = databases_[*index];
    bool has_more = database.table_.tidy();
    while (has_more && !budget.spent()) has_more = database.table_.tidy();
    census_.record(*index, database.table());
    census_.pass_first_changed(has_more);
    if (budget.spent()) return;
  }
}

}  // namespace dunlin
