#include "dunlin/pubsub/tracking.h"

#include <algorithm>
#include <iterator>
#include <optional>

#include "dunlin/base/background.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/pubsub/outbox.h"

namespace dunlin {
namespace {

using TrackingMode = TrackingState::Mode;

/// The most keys that one turn takes out of a table that is over its limit.
constexpr size_t kShrinkStep = 1000;
constexpr size_t kMaxKeptKeyUses = 4096;

bool caches_now(const TrackingState& state) {
  return state.mode == TrackingMode::kAllReads ||
         state.mode == (state.excepts_next ? TrackingMode::kOptIn : TrackingMode::kOptOut);
}

/// The exception that CLIENT CACHING makes lasts through a transaction, and through other CLIENT commands.
void end_caching_exception(Client& client) {
  if (!client.tracking.excepts_next || client.is_queueing() || client.state() == Client::State::kBlocked)
    return;
  if (!client.last_command || !client.last_command->name.starts_with("client|"))
    client.tracking.excepts_next = false;
}

/// All of an invalidation but its keys. RESP2 gets it as a message on a channel.
void start_invalidation(Reply& writer, Protocol protocol) {
  if (protocol == Protocol::kResp3) {
    writer.push(2);
    writer.bulk("invalidate");
  } else {
    writer.push(3);
    writer.bulk("message");
    writer.bulk("__redis__:invalidate");
  }
}

}  // namespace

Tracking::Tracking(const Parts& parts, Outbox& outbox)
    : parts_(parts),
      outbox_(outbox),
      on_call_done_(parts.events.call_done, [this](Call& call, Ticks) { remember_reads(call); }),
      on_request_done_(parts.events.request_done, end_caching_exception),
      on_dropped_(parts.keyspace.signals.dropped,
                  [this](Database&, std::string_view, Removal) { dropping_ = true; }),
      on_field_dropped_(parts.keyspace.signals.field_dropped,
                        [this](Database&, std::string_view, std::string_view) { dropping_ = true; }),
      on_modified_(parts.keyspace.signals.modified,
                   [this](Database&, std::string_view key) { key_modified(key); }) {
  parts.config.add(
      {.name = "tracking-table-max-keys",
       .value = bind_integer(max_keys_, 0),
       .summary = "The most keys that CLIENT TRACKING remembers; others are invalidated. 0 is no limit."});
  listeners_.add(parts.clients.forget, [this](Client& client) { forget(client); });
  listeners_.add(parts.keyspace.signals.flushed, [this] { everything_flushed(); });
  listeners_.add(parts.events.turn_ending, [this] {
    shrink_table();
    sweep_table();
  });
  listeners_.add(parts.events.before_send, [this] { flush_broadcasts(); });
  add_info();
  add_tracking_commands(parts, *this);
}

void Tracking::add_info() {
  listeners_.add(parts_.info[InfoSection::kClients],
                 [this](InfoWriter& out) { out.add("tracking_clients", client_count_); });
  listeners_.add(parts_.info[InfoSection::kStats], [this](InfoWriter& out) {
    out.add("tracking_total_keys", table_.key_count());
    out.add("tracking_total_items", table_.reader_count());
    out.add("tracking_total_prefixes", broadcasts_.prefixes().by_name().size());
  });
}

void Tracking::enable(Client& client, const TrackingState& state, Args prefixes) {
  if (client.state() == Client::State::kClosed) return;  // nothing would disable it again
  if (!client.tracking.is_on()) ++client_count_;
  client.tracking = state;
  for (const std::string_view prefix : prefixes) broadcasts_.add(client, prefix);
  update_listeners();
}

void Tracking::disable(Client& client) {
  if (!client.tracking.is_on()) return;
  client.tracking = {};
  --client_count_;
  broadcasts_.remove_all(client);
  update_listeners();
}

void Tracking::forget(Client& client) {
  disable(client);
  if (client.state() == Client::State::kClosed) departed_bytes_ += std::exchange(client.tracked_bytes, 0);
}

void Tracking::update_listeners() {
  const bool in_use = client_count_ > 0;
  on_call_done_.set_active(in_use);
  on_request_done_.set_active(in_use);
  on_dropped_.set_active(in_use);
  on_field_dropped_.set_active(in_use);
  on_modified_.set_active(in_use);
  dropping_ = false;
}

void Tracking::remember_reads(Call& call) {
  Client& reader = call.requester();
  const RegisteredCommand& command = call.command();
  // A script's keys count as its commands read them, not as it declares them.
  if (!caches_now(reader.tracking) || (command.flags & kReadOnly) == 0 || command.group == Group::kScripting)
    return;
  keys_read_.clear();
  command.keys_in(call.args(), keys_read_);
  for (const KeyUse& use : keys_read_) {
    const HashedKey key = call.key(use.index);
    const bool is_full = max_keys_ > 0 && std::cmp_greater_equal(table_.key_count(), max_keys_);
    if (is_full && !table_.contains(key)) invalidate(*table_.take_any(), nullptr);
    if (table_.add(key, reader.id)) reader.tracked_bytes += TrackingTable::charge_for(key.text);
  }
  if (keys_read_.capacity() > kMaxKeptKeyUses) keys_read_ = KeyUses();
}

void Tracking::key_modified(std::string_view key) {
  const Call* call = std::exchange(dropping_, false) ? nullptr : parts_.calls.current();
  const Client* writer = call ? &call->requester() : nullptr;
  broadcasts_.note_change(key, writer ? writer->id : 0);
  if (table_.key_count() == 0) return;
  if (const auto row = table_.take(key)) invalidate(*row, writer);
}

void Tracking::everything_flushed() {
  if (client_count_ == 0) return;
  for (const auto& [id, client] : parts_.clients.by_id()) {
    client->tracked_bytes = 0;
    Client* receiver = client->tracking.is_on() ? receiver_for(*client) : nullptr;
    if (!receiver) continue;
    outbox_.write(*receiver, [&](Reply& writer) {
      start_invalidation(writer, receiver->protocol);
      writer.null();
    });
  }
  auto old = std::make_shared<TrackingTable>(std::exchange(table_, {}));
  if (old->key_count() > kShrinkStep) parts_.background.run([old] { *old = {}; }, {});
}

/// For a limit that was lowered, and for a table that has no readers left.
void Tracking::shrink_table() {
  if (max_keys_ == 0 && client_count_ > 0) return;
  const size_t limit = client_count_ > 0 ? max_keys_ : 0;
  for (size_t taken = 0; table_.key_count() > limit; ++taken) {
    if (taken == kShrinkStep) {
      parts_.alarm.wake_at(parts_.keyspace.now);
      return;
    }
    invalidate(*table_.take_any(), nullptr);
  }
}

// Evicting a client for its tracked keys must free them. A sweep starts when those who left may account for
// half of the table, so their own reads have paid for it.
void Tracking::sweep_table() {
  constexpr size_t kWorthSweeping = 64 * 1024;
  constexpr size_t kPositionsPerTurn = 128;
  if (sweep_cursor_ == 0) {
    if (departed_bytes_ < std::max(kWorthSweeping, table_.charged_bytes() / 2)) return;
    departed_bytes_ = 0;
  }
  const auto is_gone = [this](ClientId id) { return parts_.clients.find(id) == nullptr; };
  for (size_t swept = 0; swept < kPositionsPerTurn; ++swept) {
    sweep_cursor_ = table_.sweep(sweep_cursor_, is_gone);
    if (sweep_cursor_ == 0) return;
  }
  parts_.alarm.wake_at(parts_.keyspace.now);
}

void Tracking::flush_broadcasts() {
  if (broadcasts_.has_changes()) broadcasts_.flush(std::bind_front(&Tracking::send_keys, this));
}

void Tracking::invalidate(const TrackingTable::Row& row, const Client* writer) {
  trackers_.clear();
  for (const ClientId id : row.readers()) {
    Client* reader = parts_.clients.find(id);
    if (!reader) continue;
    reader->tracked_bytes -= TrackingTable::charge_for(row.key());
    if (!reader->tracking.is_on() || reader->tracking.mode == TrackingMode::kBroadcast) continue;
    if (reader != writer || !reader->tracking.no_loop) trackers_.push_back(reader);
  }
  const std::string_view key = row.key();
  send_keys(trackers_, {&key, 1});
}

void Tracking::send_keys(std::span<Client* const> trackers, std::span<const std::string_view> keys) {
  std::optional<Push> resp2;
  std::optional<Push> resp3;
  for (Client* tracker : trackers) {
    Client* receiver = receiver_for(*tracker);
    if (!receiver) continue;
    if (!may_hear(*tracker, *receiver, keys)) {
      send_permitted(*tracker, *receiver, keys);
      continue;
    }
    std::optional<Push>& push = receiver->protocol == Protocol::kResp3 ? resp3 : resp2;
    if (!push) {
      push.emplace([&](Reply& writer) {
        start_invalidation(writer, receiver->protocol);
        writer.bulk_array(keys);
      });
    }
    outbox_.send(*receiver, *push);
  }
}

void Tracking::send_permitted(const Client& tracker, Client& receiver,
                              std::span<const std::string_view> keys) {
  std::vector<std::string_view> permitted;
  std::ranges::copy_if(keys, std::back_inserter(permitted),
                       [&](std::string_view key) { return may_hear(tracker, receiver, {&key, 1}); });
  if (permitted.empty()) return;
  outbox_.write(receiver, [&](Reply& writer) {
    start_invalidation(writer, receiver.protocol);
    writer.bulk_array(permitted);
  });
}

bool Tracking::may_hear(const Client& tracker, const Client& receiver, Args keys) const {
  return parts_.authority.may_read(tracker, keys) &&
         (&receiver == &tracker || parts_.authority.may_read(receiver, keys));
}

/// Null if nobody can take the tracker's invalidations. If its redirection has gone, it is told so instead.
Client* Tracking::receiver_for(Client& tracker) {
  const ClientId redirect = tracker.tracking.redirect;
  Client* receiver = redirect == 0 ? &tracker : parts_.clients.find(redirect);
  if (receiver && (redirect == 0 || !receiver->is_closing())) {
    const bool takes_messages = redirect != 0 && receiver->is_subscribed();
    return receiver->protocol == Protocol::kResp3 || takes_messages ? receiver : nullptr;
  }
  tracker.tracking.redirect_broken = true;
  if (tracker.protocol == Protocol::kResp3) {
    outbox_.write(tracker, [&](Reply& writer) {
      writer.push(2);
      writer.field("tracking-redir-broken").integer(redirect);
    });
  }
  return nullptr;
}

}  // namespace dunlin
