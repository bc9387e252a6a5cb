#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "dunlin/base/signal.h"
#include "dunlin/keyspace/event_class.h"

namespace dunlin {

class Database;
class Entry;
class KeyTable;
enum class Removal;

enum class Moment : uint8_t { kBefore, kAfter };

/// What happens to keys, for WATCH, blocked clients, tracking, notifications and the write feed.
/// Listeners must not change the keyspace.
struct KeySignals {
  /// For whatever mirrors the keys, such as an index. kBefore gives an entry that is about to change or
  /// leave. kAfter gives one that has arrived or may have changed, when the command that did it ends. So for
  /// each key the two alternate, and a listener that forgets the entry at the first and learns it at the
  /// second is true between commands. It must keep no address. Whole tables come and go by `replacing` and
  /// `replaced`.
  Signal<void(Database&, const Entry&, Moment)> entry_change;
  /// After a key was written, removed, expired or evicted.
  Signal<void(Database&, std::string_view key)> modified;
  Signal<void(Database&, std::string_view key, EventClass, std::string_view name)> event;
  /// Follows a hash's `event`, with the fields that it was about.
  Signal<void(Database&, std::string_view key, std::string_view name,
              std::span<const std::string_view> fields)>
      field_event;
  /// After the server removed a key by itself, which no command's effects will tell.
  Signal<void(Database&, std::string_view key, Removal)> dropped;
  /// The same for a hash's field that expired, just before it goes.
  Signal<void(Database&, std::string_view key, std::string_view field)> field_dropped;
  /// Before and after all of a database's keys give way to those of `successor`: a flush, a swap or a load.
  Signal<void(Database&, const KeyTable& successor)> replacing;
  Signal<void(Database&)> replaced;
  /// Before a lookup counts as a use of an entry that is marked as compressed.
  Signal<void(Database&, Entry&)> using_compressed;
  /// Now and then while a load fills these tables, which are no database's yet. A listener may change the
  /// forms of their values.
  Signal<void(std::span<KeyTable>)> loading;
  /// After FLUSHDB, FLUSHALL or their like, once.
  Signal<void()> flushed;
};

}  // namespace dunlin
