#include "dunlin/pubsub/pubsub.h"

#include "dunlin/base/glob.h"
#include "dunlin/engine/call.h"
#include "dunlin/pubsub/outbox.h"

namespace dunlin {
namespace {

/// In RESP2 a message looks like a reply, so a subscriber may not ask for much.
Status admit_subscriber(Call& call) {
  const Client& client = call.client();
  if (!client.is_subscribed() || client.protocol != Protocol::kResp2 || call.origin() != Origin::kClient ||
      (call.command().flags & kWhileSubscribed) != 0) {
    return {};
  }
  return Error::format(
      "ERR Can't execute '{}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in "
      "this context",
      call.name());
}

}  // namespace

bool matches_channel(std::string_view pattern, std::string_view channel) {
  return channel.empty() ? pattern.empty() : glob_match(pattern, channel);
}

PubSub::PubSub(const Parts& parts, Outbox& outbox)
    : outbox_(outbox), gate_(parts.events.gates, admit_subscriber, GateOrder::kSubscribed) {
  listeners_.add(parts.clients.forget, [this](Client& client) { forget(client); });
  add_info(parts);
  add_pubsub_commands(parts, *this);
}

void PubSub::add_info(const Parts& parts) {
  listeners_.add(parts.info[InfoSection::kClients],
                 [this](InfoWriter& out) { out.add("pubsub_clients", subscriber_count_); });
  listeners_.add(parts.info[InfoSection::kStats], [this](InfoWriter& out) {
    out.add("pubsub_channels", subscriptions(Kind::kChannel).by_name().size());
    out.add("pubsub_patterns", subscriptions(Kind::kPattern).by_name().size());
    out.add("pubsubshard_channels", subscriptions(Kind::kShard).by_name().size());
  });
}

void PubSub::subscribe(Kind kind, Client& client, std::string_view name) {
  if (client.state() == Client::State::kClosed) return;  // nothing would take it off the lists again
  kinds_[static_cast<size_t>(kind)].add(client, name);
  recount(client);
}

void PubSub::unsubscribe(Kind kind, Client& client, std::string_view name) {
  kinds_[static_cast<size_t>(kind)].remove(client, name);
  recount(client);
}

size_t PubSub::publish(std::string_view channel, std::string_view message) {
  size_t copies = send(subscriptions(Kind::kChannel).audience(channel), {"message", channel, message});
  for (const auto& [pattern, audience] : subscriptions(Kind::kPattern).by_name()) {
    if (matches_channel(pattern, channel)) copies += send(audience, {"pmessage", pattern, channel, message});
  }
  return copies;
}

size_t PubSub::publish_to_shard(std::string_view channel, std::string_view message) {
  return send(subscriptions(Kind::kShard).audience(channel), {"smessage", channel, message});
}

void PubSub::end_shard_channels(Slot slot) {
  const Subscriptions& shards = subscriptions(Kind::kShard);
  while (const auto first = shards.first_in(slot)) {
    const std::string channel(*first);
    Client& client = *shards.audience(channel).back();
    unsubscribe(Kind::kShard, client, channel);
    outbox_.write(client, [&](Reply& reply) {
      reply.push(3);
      reply.bulk("sunsubscribe");
      reply.bulk(channel);
      reply.integer(client.subscriptions.shards);
    });
  }
}

size_t PubSub::send(std::span<Client* const> audience, std::initializer_list<std::string_view> words) {
  if (audience.empty()) return 0;
  const Push push(words);
  for (Client* client : audience) outbox_.send(*client, push);
  return audience.size();
}

void PubSub::forget(Client& client) {
  if (!client.is_subscribed()) return;
  for (Subscriptions& kind : kinds_) kind.remove_all(client);
  recount(client);
}

void PubSub::recount(Client& client) {
  const auto count = [&](Kind kind) { return static_cast<uint32_t>(subscriptions(kind).count_of(client)); };
  if (client.is_subscribed()) --subscriber_count_;
  client.subscriptions = {count(Kind::kChannel), count(Kind::kPattern), count(Kind::kShard)};
  if (client.is_subscribed()) ++subscriber_count_;
  gate_.set_active(has_subscribers());
}

}  // namespace dunlin
