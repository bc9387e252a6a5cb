#include <fmt/format.h>

#include <set>

#include "dunlin/base/memory.h"
#include "dunlin/base/random.h"
#include "dunlin/keyspace/database.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class PubSubTest : public CommandTest {
 public:
  TestClient listener{core()};
};

TEST_F(PubSubTest, ChannelsAndPatternsEachGetACopy) {
  EXPECT_REPLY_TO(listener, "SUBSCRIBE a b a",
                  "['subscribe', 'a', 1] ['subscribe', 'b', 2] ['subscribe', 'a', 2]");
  EXPECT_REPLY_TO(listener, "PSUBSCRIBE a*", "['psubscribe', 'a*', 3]");
  EXPECT_REPLY("PUBLISH a hi", "2");
  EXPECT_EQ(listener.received(), "['message', 'a', 'hi'] ['pmessage', 'a*', 'a', 'hi']");
  EXPECT_REPLY("PUBLISH c hi", "0");
  EXPECT_REPLY_TO(listener, "UNSUBSCRIBE", "['unsubscribe', 'a', 2] ['unsubscribe', 'b', 1]");
  EXPECT_REPLY_TO(listener, "UNSUBSCRIBE", "['unsubscribe', nil, 1]");
  EXPECT_REPLY_TO(listener, "PUNSUBSCRIBE x a*", "['punsubscribe', 'x', 1] ['punsubscribe', 'a*', 0]");
  EXPECT_REPLY("PUBLISH a hi", "0");
}

TEST_F(PubSubTest, ChannelsThatAreLeftKeepNoMemory) {
  listener.run("SUBSCRIBE stays");
  const size_t before = used_memory();
  for (const char* command : {"SUBSCRIBE", "UNSUBSCRIBE"}) {
    for (int i = 0; i < 10'000; ++i) listener.run(fmt::format("{} c{}", command, i));
  }
  EXPECT_LT(used_memory(), before + 40'000);
  EXPECT_REPLY("PUBLISH stays hi", "1");
}

TEST_F(PubSubTest, AStarDoesNotMatchAnEmptyName) {
  listener.run("PSUBSCRIBE *");
  listener.run("SUBSCRIBE ''");
  EXPECT_REPLY("PUBLISH '' hi", "1");
  EXPECT_REPLY("PUBSUB CHANNELS *", "[]");
}

TEST_F(PubSubTest, ShardChannelsAreApart) {
  listener.run("PSUBSCRIBE *");
  listener.run("SUBSCRIBE b");
  EXPECT_REPLY_TO(listener, "SSUBSCRIBE a", "['ssubscribe', 'a', 1]");
  EXPECT_REPLY("SPUBLISH a hi", "1");
  EXPECT_REPLY("SPUBLISH b hi", "0");
  EXPECT_EQ(listener.received(), "['smessage', 'a', 'hi']");
  EXPECT_REPLY("PUBSUB SHARDCHANNELS", "['a']");
  EXPECT_REPLY("PUBSUB SHARDNUMSUB a b", "['a', 1, 'b', 0]");
  EXPECT_REPLY_TO(listener, "SUNSUBSCRIBE", "['sunsubscribe', 'a', 0]");
  run("MULTI");
  run("SSUBSCRIBE a");
  EXPECT_REPLY("EXEC", "[-ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client]");
}

TEST_F(PubSubTest, SubscriptionsAreCountedUntilTheirClientsGo) {
  TestClient other(core());
  for (TestClient* each : {&listener, &other}) {
    each->run("SUBSCRIBE one two");
    each->run("PSUBSCRIBE t*");
    each->run("SSUBSCRIBE s");
  }
  EXPECT_EQ(run_sorted("PUBSUB CHANNELS"), "['one', 'two']");
  EXPECT_REPLY("PUBSUB CHANNELS t*", "['two']");
  EXPECT_REPLY("PUBSUB CHANNELS a b",
               "-ERR unknown subcommand or wrong number of arguments for 'CHANNELS'. Try PUBSUB HELP.");
  EXPECT_REPLY("PUBSUB NUMSUB one s", "['one', 2, 's', 0]");
  EXPECT_REPLY("PUBSUB NUMPAT", "1");
  EXPECT_EQ(client.info("pubsub_clients"), "2");
  EXPECT_EQ(client.info("pubsub_channels"), "2");

  EXPECT_REPLY_TO(listener, "RESET", "+RESET");
  other.disconnect();
  for (const char* field : {"pubsub_clients", "pubsub_channels", "pubsub_patterns", "pubsubshard_channels"})
    EXPECT_EQ(client.info(field), "0") << field;
}

TEST_F(PubSubTest, OnlyResp2SubscribersAreRestricted) {
  listener.run("SUBSCRIBE a");
  EXPECT_REPLY_TO(listener, "CLIENT ID", "-ERR Can't execute 'client|id': only (P|S)SUBSCRIBE / ...");
  EXPECT_REPLY_TO(listener, "PING", "['pong', '']");
  run("HELLO 3");
  EXPECT_REPLY("SUBSCRIBE a", ">['subscribe', 'a', 1]");
  EXPECT_REPLY("PING", "+PONG");
  EXPECT_REPLY("PUBLISH a hi", "2 >['message', 'a', 'hi']");
  EXPECT_EQ(listener.received(), "['message', 'a', 'hi']");
}

TEST_F(PubSubTest, OwnMessagesFollowTheWholeReply) {
  for (const char* line : {"HELLO 3", "SUBSCRIBE a", "MULTI", "PUBLISH a 1", "SUBSCRIBE b", "PUBLISH b 2"})
    run(line);
  EXPECT_REPLY("EXEC", "[1, >['subscribe', 'b', 2], 1] >['message', 'a', '1'] >['message', 'b', '2']");
}

TEST_F(PubSubTest, PushesAreSentWhileRepliesAreOff) {
  listener.run("CLIENT REPLY OFF");
  EXPECT_REPLY_TO(listener, "SUBSCRIBE a", "['subscribe', 'a', 1]");
  run("PUBLISH a hi");
  EXPECT_REPLY_TO(listener, "PING", "['message', 'a', 'hi']");
}

TEST_F(PubSubTest, NothingFollowsTheReplyToQuit) {
  listener.run("SUBSCRIBE a");
  EXPECT_REPLY_TO(listener, "QUIT", "+OK");
  run("PUBLISH a hi");
  EXPECT_EQ(listener.received(), "");
}

TEST_F(PubSubTest, LargeMessagesReachBothProtocols) {
  listener.run("SUBSCRIBE a");
  run("HELLO 3");
  run("SUBSCRIBE a");
  for (const size_t size : {8100, 8200, 100'000}) {
    const std::string text(size, 'x');
    const std::string message = "['message', 'a', '" + text + "']";
    EXPECT_REPLY("PUBLISH a " + text, "2 >" + message);
    EXPECT_EQ(listener.received(), message);
  }
}

TEST_F(PubSubTest, MessagesGoToReplicasButNotToTheLog) {
  std::string replicated;
  Listeners listeners;
  listeners.add(core().feed.stream(WriteFeed::kToReplicas),
                [&](std::string_view bytes) { replicated += bytes; });
  EXPECT_EQ(effects_of("PUBLISH a hi"), "");
  EXPECT_TRUE(replicated.ends_with(encode_request({"PUBLISH", "a", "hi"})));
  EXPECT_EQ(effects_of("SPUBLISH a hi"), "");
  EXPECT_TRUE(replicated.ends_with(encode_request({"SPUBLISH", "a", "hi"})));
  EXPECT_EQ(effects_of("SET k v"), "SET k v");
}

TEST_F(PubSubTest, RandomJoinsAndLeavesReachExactlyTheSubscribers) {
  Random random(1);
  std::deque<TestClient> clients;
  while (clients.size() < 6) clients.emplace_back(core());
  std::set<std::pair<size_t, uint64_t>> subscribed;
  for (int step = 0; step < 1000; ++step) {
    const size_t who = random.below(clients.size());
    const uint64_t channel = random.below(3);
    const bool joins = subscribed.erase({who, channel}) == 0;
    if (joins) subscribed.emplace(who, channel);
    clients[who].run(fmt::format("{} {}", joins ? "SUBSCRIBE" : "UNSUBSCRIBE", channel));
    run(fmt::format("PUBLISH {} m", channel));
    for (size_t each = 0; each < clients.size(); ++each) {
      ASSERT_EQ(clients[each].received(),
                subscribed.contains({each, channel}) ? fmt::format("['message', '{}', 'm']", channel) : "");
    }
  }
}

class NotificationTest : public PubSubTest {
 public:
  /// The events that `line` publishes under the setting `letters`.
  std::string published(std::string_view letters, std::string_view line) {
    run(fmt::format("CONFIG SET notify-keyspace-events E{}", letters));
    listener.run("PSUBSCRIBE __keyevent@*");
    run(line);
    return listener.received();
  }
};

TEST_F(NotificationTest, BothChannelsNameTheDatabase) {
  run("CONFIG SET notify-keyspace-events KEA");
  listener.run("SUBSCRIBE __keyspace@3__:k __keyevent@3__:set");
  run("SET k v");
  run("SELECT 3");
  run("SET k v");
  EXPECT_EQ(listener.received(),
            "['message', '__keyspace@3__:k', 'set'] ['message', '__keyevent@3__:set', 'k']");
}

TEST_F(NotificationTest, EachClassHasItsOwnLetter) {
  run("CONFIG SET notify-keyspace-events E");
  listener.run("PSUBSCRIBE *");
  const std::pair<EventClass, char> classes[] = {
      {EventClass::kString, '$'},  {EventClass::kList, 'l'},    {EventClass::kSet, 's'},
      {EventClass::kZSet, 'z'},    {EventClass::kHash, 'h'},    {EventClass::kStream, 't'},
      {EventClass::kGeneric, 'g'}, {EventClass::kExpired, 'x'}, {EventClass::kEvicted, 'e'},
      {EventClass::kKeyMiss, 'm'}, {EventClass::kNewKey, 'n'}};
  for (const auto& [unused, wanted] : classes) {
    run(fmt::format("CONFIG SET notify-keyspace-events E{}", wanted));
    for (const auto& [event_class, letter] : classes)
      client.state().db->notify("k", event_class, {&letter, 1});
    EXPECT_EQ(listener.received(), fmt::format("['pmessage', '*', '__keyevent@0__:{}', 'k']", wanted));
  }
}

TEST_F(NotificationTest, MissesAndNewKeysMustBeAskedFor) {
  EXPECT_EQ(published("A", "GET k"), "");
  EXPECT_EQ(published("m", "GET k"), "['pmessage', '__keyevent@*', '__keyevent@0__:keymiss', 'k']");
  EXPECT_EQ(published("m", "OBJECT ENCODING k"), "");
  EXPECT_EQ(published("A", "SET a v"), "['pmessage', '__keyevent@*', '__keyevent@0__:set', 'a']");
  EXPECT_EQ(published("n", "SET b v"), "['pmessage', '__keyevent@*', '__keyevent@0__:new', 'b']");
}

TEST_F(NotificationTest, ExpiryIsPublishedWithoutALookup) {
  EXPECT_EQ(published("x", "SET k v PX 10"), "");
  advance(11);
  EXPECT_EQ(listener.received(), "['pmessage', '__keyevent@*', '__keyevent@0__:expired', 'k']");
}

TEST_F(NotificationTest, TheSettingReadsBackWithNothingLost) {
  for (const auto& [given, shown] :
       {std::pair{"EKg", "gKE"}, {"Eg$lshzxetd", "AE"}, {"mnKA", "AnKm"}, {"\"\"", ""}}) {
    EXPECT_REPLY(fmt::format("CONFIG SET notify-keyspace-events {}", given), "+OK");
    EXPECT_EQ(query("CONFIG GET notify-keyspace-events").elements.at(1).text, shown);
  }
  EXPECT_TRUE(run("CONFIG SET notify-keyspace-events KQ").contains("Invalid event class character"));
}

}  // namespace
}  // namespace dunlin
