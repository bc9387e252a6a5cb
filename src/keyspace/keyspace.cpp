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
  while (databases_.size() > count) databases_.pop_back();
  while (databases_.size() < count) databases_.emplace_back(size(), *this);
}

void Keyspace::flush(Database* only, bool lazily) {
  for (Database& database : databases_) {
    if (only && only != &database) continue;
    signals.replacing(database, nullptr);
    changes += database.table().size();
    KeyTable keys = std::exchange(database.table(), {});
    if (lazily) reclaimer.dispose_later(std::move(keys));
  }
  signals.flushed();
}

void Keyspace::swap_keys(Database& first, Database& second) {
  ++changes;
  if (&first == &second) return;
  signals.replacing(first, &second);
  signals.replacing(second, &first);
  std::swap(first.table(), second.table());
}

UnixMillis Keyspace::expire_due(const TimeBudget& budget) {
  const auto next_of = [](const Database& each) {
    return std::min(each.table().next_deadline(), each.table().next_field_deadline());
  };
  while (true) {
    Database& database = *std::ranges::min_element(databases_, {}, next_of);
    const UnixMillis next = next_of(database);
    if (next == kNever) return kNever;
    if (next >= now || budget.spent()) return next + 1;
    if (next == database.table().next_deadline()) {
      expire_keys(database);
    } else {
      expire_fields(database);
    }
  }
}

void Keyspace::expire_keys(Database& database) {
  constexpr int kGroupsPerLook = 8;
  KeyTable& table = database.table();
  for (int step = 0; step < kGroupsPerLook && table.next_deadline() < now; ++step) {
    due_.clear();
    table.collect_due(now, due_);
    for (const Entry* entry : due_) database.drop(entry->key(), Removal::kExpiry);
  }
}

void Keyspace::expire_fields(Database& database) {
  constexpr size_t kFieldsPerLook = 128;
  due_.clear();
  database.table().collect_due_fields(now, due_);
  for (Entry* entry : due_) database.drop_due_fields(*entry, kFieldsPerLook);
}

void Keyspace::tidy(const TimeBudget& budget) {
  for (Database& database : databases_) {
    while (database.table().tidy()) {
      if (budget.spent()) return;
    }
  }
}

}  // namespace dunlin
