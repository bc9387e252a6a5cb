#include "dunlin/engine/call.h"
#include "dunlin/pubsub/pubsub.h"

namespace dunlin {
namespace {

using Kind = PubSub::Kind;

/// Confirmations are pushes, which CLIENT REPLY does not silence, but they stand where the reply would.
void confirm(const Call& call, Kind kind, std::optional<std::string_view> name) {
  Client& client = call.client();
  const auto& counts = client.subscriptions;
  Reply reply(client.output, client.protocol);
  reply.push(3);
  reply.bulk(call.name());
  reply.bulk_or_null(name);
  reply.integer(kind == Kind::kShard ? counts.shards : counts.channels + counts.patterns);
}

template <Kind kKind>
Status subscribe_to(PubSub& pubsub, Call& call) {
  // Transactions may subscribe only to the kinds that they always could.
  if (!(kKind == Kind::kShard ? call.may_block() : call.client().may_block))
    return Error::format("ERR {} isn't allowed for a DENY BLOCKING client", to_upper(call.name()));
  for (const std::string_view name : call.args(1)) {
    pubsub.subscribe(kKind, call.client(), name);
    confirm(call, kKind, name);
  }
  return {};
}

template <Kind kKind>
Status unsubscribe_from(PubSub& pubsub, Call& call) {
  const auto leave = [&](std::string_view name) {
    pubsub.unsubscribe(kKind, call.client(), name);
    confirm(call, kKind, name);
  };
  for (const std::string_view name : call.args(1)) leave(name);
  if (call.size() > 1) return {};

  const Subscriptions& subscriptions = pubsub.subscriptions(kKind);
  if (subscriptions.count_of(call.client()) == 0) confirm(call, kKind, std::nullopt);
  while (const auto name = subscriptions.first_of(call.client())) leave(std::string(*name));
  return {};
}

template <Kind kKind>
Status publish_to(PubSub& pubsub, Call& call) {
  // The subscribers of replicas hear the message too, but replaying a log must not send it again.
  if (!pubsub.published.has_listeners()) call.propagate_to_replicas();
  const size_t copies = kKind == Kind::kShard ? pubsub.publish_to_shard(call.arg(1), call.arg(2))
                                              : pubsub.publish(call.arg(1), call.arg(2));
  pubsub.published(kKind, call.arg(1), call.arg(2), copies);
  return call.reply().integer(copies);
}

template <Kind kKind>
Status list_channels(PubSub& pubsub, Call& call) {
  if (call.size() > 3) return errors::bad_subcommand(call.arg(0), call.arg(1));
  std::vector<std::string_view> names;
  for (const auto& [name, audience] : pubsub.subscriptions(kKind).by_name()) {
    if (call.size() == 2 || matches_channel(call.arg(2), name)) names.emplace_back(name);
  }
  return call.reply().bulk_array(names);
}

template <Kind kKind>
Status count_subscribers(PubSub& pubsub, Call& call) {
  Reply reply = call.reply();
  reply.array(2 * call.args(2).size());
  for (const std::string_view name : call.args(2)) {
    reply.field(name).integer(pubsub.subscriptions(kKind).audience(name).size());
  }
  return {};
}

Status count_patterns(PubSub& pubsub, Call& call) {
  return call.reply().integer(pubsub.subscriptions(Kind::kPattern).by_name().size());
}

constexpr uint32_t kPubSubAnyTime = kPubSub | kLoading | kStale;
constexpr uint32_t kSubscribing = kPubSubAnyTime | kNoScript | kWhileSubscribed;

/// Redis 8.8 refuses a subscription when memory is full, and 7.4 does not.
uint32_t subscribing_flags(Call& call) {
  return call.answers_as_redis8() ? kSubscribing | kDenyOom : kSubscribing;
}
constexpr uint32_t kPublishing = kPubSubAnyTime | kFast | kMayReplicate;

constexpr Command kPubSubCommands[] = {
    {.name = "subscribe",
     .run = with<subscribe_to<Kind::kChannel>>,
     .arity = -2,
     .flags = kSubscribing,
     .flags_of = subscribing_flags,
     .channels = ChannelArguments::kAll,
     .syntax = "channel [channel ...]",
     .summary = "Receive the messages of channels."},
    {.name = "psubscribe",
     .run = with<subscribe_to<Kind::kPattern>>,
     .arity = -2,
     .flags = kSubscribing,
     .flags_of = subscribing_flags,
     .channels = ChannelArguments::kAllPatterns,
     .syntax = "pattern [pattern ...]",
     .summary = "Receive the messages of all channels that match patterns."},
    {.name = "ssubscribe",
     .run = with<subscribe_to<Kind::kShard>>,
     .arity = -2,
     .flags = kSubscribing,
     .keys = {keys_from(1, kNotKey)},
     .flags_of = subscribing_flags,
     .channels = ChannelArguments::kAll,
     .syntax = "shardchannel [shardchannel ...]",
     .summary = "Receive the messages of shard channels."},
    {.name = "unsubscribe",
     .run = with<unsubscribe_from<Kind::kChannel>>,
     .arity = -1,
     .flags = kSubscribing,
     .syntax = "[channel [channel ...]]",
     .summary = "Leave some channels, or all."},
    {.name = "punsubscribe",
     .run = with<unsubscribe_from<Kind::kPattern>>,
     .arity = -1,
     .flags = kSubscribing,
     .syntax = "[pattern [pattern ...]]",
     .summary = "Leave some patterns, or all."},
    {.name = "sunsubscribe",
     .run = with<unsubscribe_from<Kind::kShard>>,
     .arity = -1,
     .flags = kSubscribing,
     .keys = {keys_from(1, kNotKey)},
     .syntax = "[shardchannel [shardchannel ...]]",
     .summary = "Leave some shard channels, or all."},
    {.name = "publish",
     .run = with<publish_to<Kind::kChannel>>,
     .arity = 3,
     .flags = kPublishing,
     .channels = ChannelArguments::kFirst,
     .syntax = "channel message",
     .summary = "Send a message to a channel, and tell how many copies went out."},
    {.name = "spublish",
     .run = with<publish_to<Kind::kShard>>,
     .arity = 3,
     .flags = kPublishing,
     .keys = {key_at(1, kNotKey)},
     .channels = ChannelArguments::kFirst,
     .syntax = "shardchannel message",
     .summary = "Send a message to a shard channel, and tell how many copies went out."},
    {.name = "pubsub", .arity = -2, .summary = "Inspect subscriptions."},
    {.name = "pubsub|channels",
     .run = with<list_channels<Kind::kChannel>>,
     .arity = -2,
     .flags = kPubSubAnyTime,
     .syntax = "[pattern]",
     .summary = "List the channels that have subscribers."},
    {.name = "pubsub|shardchannels",
     .run = with<list_channels<Kind::kShard>>,
     .arity = -2,
     .flags = kPubSubAnyTime,
     .syntax = "[pattern]",
     .summary = "List the shard channels that have subscribers."},
    {.name = "pubsub|numsub",
     .run = with<count_subscribers<Kind::kChannel>>,
     .arity = -2,
     .flags = kPubSubAnyTime,
     .syntax = "[channel [channel ...]]",
     .summary = "Count the subscribers of channels."},
    {.name = "pubsub|shardnumsub",
     .run = with<count_subscribers<Kind::kShard>>,
     .arity = -2,
     .flags = kPubSubAnyTime,
     .syntax = "[shardchannel [shardchannel ...]]",
     .summary = "Count the subscribers of shard channels."},
    {.name = "pubsub|numpat",
     .run = with<count_patterns>,
     .arity = 2,
     .flags = kPubSubAnyTime,
     .summary = "Count the different patterns that have subscribers."},
};

}  // namespace

void add_pubsub_commands(const PubSub::Parts& parts, PubSub& pubsub) {
  parts.commands.add(Group::kPubSub, kPubSubCommands, &pubsub);
}

}  // namespace dunlin
