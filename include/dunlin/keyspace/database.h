#pragma once

#include <cstdint>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/containers/decoding_scope.h"
#include "dunlin/keyspace/access_clock.h"
#include "dunlin/keyspace/key_signals.h"
#include "dunlin/keyspace/key_table.h"
#include "dunlin/keyspace/reclaimer.h"
#include "dunlin/types/encoding_limits.h"

namespace dunlin {

/// What becomes of a key that is found past its deadline.
enum class ExpiryMode : uint8_t {
  kDelete,
  /// It reads as missing but stays: on a replica, and while writes are paused.
  kHide,
  /// It counts as alive: while replaying commands, which tell the deletions themselves.
  kIgnore,
};

/// Which of "hexpired" and "del" tell that a hash went with its last field.
enum class LastFieldEvents : uint8_t { kBoth, kOnlyExpiry, kOnlyDeletion };

struct KeyspaceStats {
  uint64_t hits = 0;
  uint64_t misses = 0;
  uint64_t expired_keys = 0;
  uint64_t expired_fields = 0;
  /// Of those two, the ones that no command was looking at.
  uint64_t keys_expired_unasked = 0;
  uint64_t fields_expired_unasked = 0;
  uint64_t evicted_keys = 0;
};

/// What all databases share.
struct KeyspaceContext {
  explicit KeyspaceContext(Background& background) : reclaimer(background) {}

  /// It stands still during a command, so that no key expires in the middle of one.
  UnixMillis now = 0;
  ExpiryMode expiry_mode = ExpiryMode::kDelete;
  /// Whether keys expire without being looked up.
  bool expires_unasked = true;
  /// In cluster mode there is one database, whose table is split by slot.
  bool is_clustered = false;
  /// Whether SCAN and RANDOMKEY delete the expired keys that they meet inside a transaction or a script.
  bool nested_searches_expire = true;
  /// Whether lookups count as uses of a key.
  bool touches = true;
  /// Counts the changes that commands made; a call that moves it is passed to the write feed.
  uint64_t changes = 0;
  AccessClock access_clock;
  KeyspaceStats stats;
  KeySignals signals;
  EncodingLimits limits;
  Reclaimer reclaimer;
  /// The databases whose tables have changed since the census last saw them.
  std::vector<Database*> unrecorded;

  /// Tells KeySignals::entry_change of the keys that have been changing. No entry, and no view of a value,
  /// may be held across it.
  void finish_changes() {
    if (!changing_.empty()) [[unlikely]]
      tell_changed();
    DecodingScope::end_all();
  }

 private:
  friend class Database;

  void tell_changed();

  /// The keys that are between kBefore and kAfter. Empty while nobody listens.
  std::set<std::pair<Database*, std::string>> changing_;
};

/// One numbered database: a KeyTable with expiry, statistics and signals. Every change to its keys goes
/// through it, and a value may be changed in place only after will_change(), which the lookups for writing
/// call. An Entry that it returns is valid until that key is next written, and never past the command.
class Database {
 public:
  Database(int index, KeyspaceContext& context) : context_(context), index_(index) {}

  int index() const { return index_; }
  const KeyTable& table() const { return table_; }

  /// These return null for a key that is missing or expired. Reading and inspecting count as a hit or a miss;
  /// reading and writing count as a use.
  Entry* find_to_read(HashedKey key) { return touch(find_to_inspect(key)); }
  Entry* find_to_write(HashedKey key) {
    Entry* entry = touch(find_quietly(key));
    if (entry) will_change(*entry);
    return entry;
  }
  /// For a command that counts as a read, and yet changes the value.
  Entry* find_to_read_and_change(HashedKey key) {
    Entry* entry = find_to_read(key);
    if (entry) will_change(*entry);
    return entry;
  }
  Entry* find_to_inspect(HashedKey key) {
    Entry* entry = find_quietly(key);
    if (entry) {
      ++context_.stats.hits;
    } else {
      missed(key.text);
    }
    return entry;
  }
  Entry* find_quietly(HashedKey key) {
    Entry* entry = table_.find(key);
    return entry && entry->deadline() < context_.now ? found_expired(*entry, key) : entry;
  }
  /// What has a deadline before this counts as gone.
  UnixMillis expired_before() const {
    return context_.expiry_mode == ExpiryMode::kIgnore ? INT64_MIN : context_.now;
  }
  bool is_expired(const Entry& entry) const { return entry.deadline() < expired_before(); }
  bool deletes_expired() const { return context_.expiry_mode == ExpiryMode::kDelete; }
  /// Null if there is no live key.
  Entry* random_entry();

  void will_change(const Entry& entry) {
    table_.will_change(entry);
    if (is_mirrored()) [[unlikely]]
      start_change(entry, true);
  }

  /// These tell no client; follow them with changed(). `hash` is that of the entry's key.
  /// add() is for a key that a lookup just missed, replace() for one that it just found, put() for either.
  Entry& add(EntryPtr entry, uint64_t hash);
  Entry& replace(EntryPtr entry, uint64_t hash);
  Entry& put(EntryPtr entry, uint64_t hash);
  /// As put(), with notify_overwritten() if the key was there.
  Entry& overwrite(EntryPtr entry, uint64_t hash);
  /// False if the key was missing or expired.
  bool erase(HashedKey key, Removal why = Removal::kSideEffect);
  /// Hands over a key that a lookup just found.
  EntryPtr take(HashedKey key);
  /// Returns the entry, which is a new one if it gained or lost its deadline.
  Entry& set_deadline(Entry& entry, uint64_t hash, UnixMillis deadline) {
    will_change(entry);
    return edit_table().set_deadline(entry, hash, deadline);
  }
  /// Call these after changing a value in place: the first if the deadlines of its fields may have moved, the
  /// second if it is left untidy.
  void follow_fields(HashedKey key) { edit_table().follow_fields(*table_.find(key), key.hash); }
  void tidy_later(std::string_view key) { edit_table().tidy_later(key); }
  /// Puts `keys` in the place of all its own, and returns those.
  KeyTable exchange_keys(KeyTable keys);
  void swap_keys(Database& other);

  /// These change no key; see KeyTable.
  Entry& compact(Entry& entry, Compactor& compactor) { return table_.compact(entry, compactor); }
  void change_form(EntryPtr entry) { edit_table().change_form(std::move(entry)); }
  void hold_growth(bool held) { table_.hold_growth(held); }
  void sample(KeyTable::Visitor visit) { table_.sample(visit); }
  void sample_volatile(KeyTable::Visitor visit) { edit_table().sample_volatile(visit); }
  Entry* try_find_earliest() { return edit_table().try_find_earliest(); }

  /// The one call that tells WATCH, blocked clients, tracking, notifications and the write feed of a change.
  void changed(std::string_view key, EventClass event_class, std::string_view event, uint64_t count = 1) {
    context_.changes += count;
    context_.signals.modified(*this, key);
    notify(key, event_class, event);
  }
  /// A notification alone.
  void notify(std::string_view key, EventClass event_class, std::string_view event) {
    context_.signals.event(*this, key, event_class, event);
  }
  /// The notifications that a whole value of `old_type` gave way to another.
  void notify_overwritten(std::string_view key, ValueType old_type, ValueType new_type) {
    notify(key, EventClass::kOverwritten, "overwritten");
    if (old_type != new_type) notify(key, EventClass::kTypeChanged, "type_changed");
  }
  /// Names the fields of the hash's `event` that was just sent. Gather them only if wants_fields().
  void notify_fields(std::string_view key, std::string_view event, std::span<const std::string_view> fields) {
    if (!fields.empty()) context_.signals.field_event(*this, key, event, fields);
  }
  bool wants_fields() const { return context_.signals.field_event.has_listeners(); }
  bool has_event_listeners() const { return context_.signals.event.has_listeners(); }
  /// Counts a change for the LRM policies, which learn of all but those to a value's bookkeeping by
  /// themselves.
  void stamp_modified(std::string_view key);
  /// As changed(), without a notification, and without counting it for the write feed.
  void changed_quietly(std::string_view key) { context_.signals.modified(*this, key); }
  /// Removes a key as a change of its own, with the event "del". False if it was missing.
  bool remove(HashedKey key, Removal why = Removal::kSideEffect);

  /// Removes a key on the server's own account: `why` is expiry or eviction.
  void drop(HashedKey key, Removal why);
  /// The same for the expired fields of a hash: the earliest `limit`, or those among every `stride`th of
  /// `fields`. They return `entry`, or null if the key went with its last field.
  Entry* drop_due_fields(Entry& entry, size_t limit);
  Entry* drop_fields_if_due(Entry& entry, std::span<const std::string_view> fields, size_t stride = 1,
                            LastFieldEvents events = LastFieldEvents::kBoth);

 private:
  friend class Keyspace;

  bool is_mirrored() const { return context_.signals.entry_change.has_listeners(); }
  void start_change(const Entry& entry, bool was_there);
  KeyTable& edit_table() {
    if (!std::exchange(is_unrecorded_, true)) context_.unrecorded.push_back(this);
    return table_;
  }
  Entry* touch(Entry* entry) {
    if (!entry || !context_.touches) return entry;
    if (entry->is_marked_compressed()) [[unlikely]]
      using_compressed(*entry);
    context_.access_clock.touch(*entry);
    return entry;
  }
  void using_compressed(Entry& entry);
  void missed(std::string_view key);
  Entry* found_expired(Entry& entry, HashedKey key);
  /// `names` gathers the fields, if wants_fields().
  void dropping_field(const Entry& entry, std::string_view field, std::vector<std::string>& names);
  Entry* dropped_fields(Entry& entry, const std::vector<std::string>& names, LastFieldEvents events);

  KeyspaceContext& context_;
  KeyTable table_;
  int index_;
  bool is_unrecorded_ = false;
};

}  // namespace dunlin
