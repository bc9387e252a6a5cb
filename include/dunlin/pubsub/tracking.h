#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "dunlin/base/background.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/alarm.h"
#include "dunlin/engine/authority.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/key_spec.h"
#include "dunlin/engine/parts.h"
#include "dunlin/keyspace/key_signals.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/pubsub/broadcasts.h"
#include "dunlin/pubsub/tracking_table.h"

namespace dunlin {

class Call;
class Outbox;

/// Client-side caching: tells clients when keys that they have read, or keys with their prefixes, change.
/// A key is named only if, at that moment, both the tracker and the receiver may read it.
class Tracking {
 public:
  using Parts = Uses<Alarm, Authority, Background, CallStack, ClientList, CommandTable, Config, EngineEvents,
                     InfoSources, Keyspace>;

  Tracking(const Parts& parts, Outbox& outbox);

  /// Those that a client may redirect to.
  const ClientList& clients() const { return parts_.clients; }

  /// `prefixes` add to those that the client has.
  void enable(Client& client, const TrackingState& state, Args prefixes);
  void disable(Client& client);
  /// Sorted.
  std::vector<std::string_view> prefixes_of(const Client& client) const {
    return broadcasts_.prefixes().names_of(client);
  }

 private:
  void add_info();
  void update_listeners();

  void remember_reads(Call& call);
  void key_modified(std::string_view key);
  void everything_flushed();
  void shrink_table();
  void forget(Client& client);
  void sweep_table();
  void flush_broadcasts();

  /// `writer` is null if the server itself is the cause.
  void invalidate(const TrackingTable::Row& row, const Client* writer);
  void send_keys(std::span<Client* const> trackers, std::span<const std::string_view> keys);
  void send_permitted(const Client& tracker, Client& receiver, std::span<const std::string_view> keys);
  bool may_hear(const Client& tracker, const Client& receiver, Args keys) const;
  Client* receiver_for(Client& tracker);

  Parts parts_;
  Outbox& outbox_;
  TrackingTable table_;
  Broadcasts broadcasts_;
  int64_t max_keys_ = 1'000'000;
  size_t client_count_ = 0;
  /// The charges of the readers that have left since the last sweep began, and where a sweep has got to.
  size_t departed_bytes_ = 0;
  uint64_t sweep_cursor_ = 0;
  /// The next modification is an expiry or an eviction, whichever request is running.
  bool dropping_ = false;
  /// Kept for their capacity.
  KeyUses keys_read_;
  std::vector<Client*> trackers_;

  Listener<void(Call&, Ticks)> on_call_done_;
  Listener<void(Client&)> on_request_done_;
  Listener<void(Database&, std::string_view, Removal)> on_dropped_;
  Listener<void(Database&, std::string_view, std::string_view)> on_field_dropped_;
  Listener<void(Database&, std::string_view)> on_modified_;
  Listeners listeners_;
};

/// Called by Tracking.
void add_tracking_commands(const Tracking::Parts& parts, Tracking& tracking);

}  // namespace dunlin
