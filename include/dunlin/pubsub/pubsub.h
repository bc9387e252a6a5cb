#pragma once

#include <array>
#include <string_view>

#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/pubsub/subscriptions.h"

namespace dunlin {

class Call;
class Outbox;

/// Channels, patterns and shard channels, with their commands.
class PubSub {
 public:
  using Parts = Uses<ClientList, CommandTable, EngineEvents, InfoSources>;

  enum class Kind { kChannel, kPattern, kShard };

  PubSub(const Parts& parts, Outbox& outbox);

  void subscribe(Kind kind, Client& client, std::string_view name);
  void unsubscribe(Kind kind, Client& client, std::string_view name);
  const Subscriptions& subscriptions(Kind kind) const { return kinds_[static_cast<size_t>(kind)]; }
  bool has_subscribers() const { return subscriber_count_ > 0; }

  /// These return how many copies they sent. Patterns do not apply to shard channels.
  size_t publish(std::string_view channel, std::string_view message);
  size_t publish_to_shard(std::string_view channel, std::string_view message);

  void enter_cluster_mode() { kinds_[static_cast<size_t>(Kind::kShard)].index_by_slot(); }
  /// In cluster mode: unsubscribes everyone from the shard channels of a slot, and tells them.
  void end_shard_channels(Slot slot);
  /// After PUBLISH or SPUBLISH has sent its copies. A listener carries the message on, in the place of
  /// replication.
  Signal<void(Kind, std::string_view channel, std::string_view message, size_t copies)> published;

 private:
  size_t send(std::span<Client* const> audience, std::initializer_list<std::string_view> words);
  void forget(Client& client);
  void recount(Client& client);
  void add_info(const Parts& parts);

  Outbox& outbox_;
  std::array<Subscriptions, 3> kinds_;
  size_t subscriber_count_ = 0;
  Listener<Status(Call&)> gate_;
  Listeners listeners_;
};

/// As glob_match(), except that not even `*` matches a channel with an empty name.
bool matches_channel(std::string_view pattern, std::string_view channel);

/// Called by PubSub.
void add_pubsub_commands(const PubSub::Parts& parts, PubSub& pubsub);

}  // namespace dunlin
