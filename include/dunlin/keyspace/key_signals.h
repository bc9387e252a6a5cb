#pragma once

#include <string_view>

#include "dunlin/base/signal.h"
#include "dunlin/keyspace/event_class.h"

namespace dunlin {

class Database;
class KeyTable;
enum class Removal;

/// What happens to keys, for WATCH, blocked clients, tracking, notifications and the write feed.
/// Listeners must not change the keyspace.
struct KeySignals {
  /// After a key was written, removed, expired or evicted.
  Signal<void(Database&, std::string_view key)> modified;
  Signal<void(Database&, std::string_view key, EventClass, std::string_view name)> event;
  /// After the server removed a key by itself, which no command's effects will tell.
  Signal<void(Database&, std::string_view key, Removal)> dropped;
  /// The same for a hash's field that expired, just before it goes.
  Signal<void(Database&, std::string_view key, std::string_view field)> field_dropped;
  /// Before all of a database's keys give way to those of `successor` (a swap or a load), or to none (null).
  Signal<void(Database&, const KeyTable* successor)> replacing;
  /// After FLUSHDB, FLUSHALL or their like, once.
  Signal<void()> flushed;
};

}  // namespace dunlin
