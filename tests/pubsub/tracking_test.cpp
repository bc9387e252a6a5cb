#include <fmt/format.h>

#include <list>

#include "dunlin/engine/client.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

std::string invalidation(std::string_view key) { return fmt::format(">['invalidate', ['{}']]", key); }

class TrackingTest : public CommandTest {
 public:
  TrackingTest() { cache.run("HELLO 3"); }

  /// What the caching client is told when another writes `key`.
  std::string told_of_write(std::string_view key) {
    run(fmt::format("SET {} v", key));
    return cache.received();
  }

  TestClient cache{core()};
};

TEST_F(TrackingTest, AKeyIsInvalidatedOnceForEachRead) {
  EXPECT_REPLY_TO(cache, "CLIENT TRACKING ON", "+OK");
  cache.run("MGET a b a");
  cache.run("INCR written");
  EXPECT_EQ(client.info("tracking_clients"), "1");
  EXPECT_EQ(client.info("tracking_total_keys"), "2");
  EXPECT_EQ(client.info("tracking_total_items"), "2");
  EXPECT_EQ(told_of_write("a"), invalidation("a"));
  EXPECT_EQ(told_of_write("a"), "");
  EXPECT_EQ(told_of_write("written"), "");
  run("SELECT 1");
  EXPECT_EQ(told_of_write("b"), invalidation("b"));
  EXPECT_EQ(client.info("tracking_total_items"), "0");
}

TEST_F(TrackingTest, OwnWritesAreInvalidatedAfterTheWholeReply) {
  for (const char* line : {"CLIENT TRACKING ON", "MULTI", "GET a", "INCR a", "PING"}) cache.run(line);
  EXPECT_REPLY_TO(cache, "EXEC", "[nil, 1, +PONG] " + invalidation("a"));

  cache.run("LLEN target");
  EXPECT_REPLY_TO(cache, "BLMOVE source target LEFT LEFT 0", "");
  run("RPUSH source x");
  EXPECT_EQ(cache.received(), "'x' " + invalidation("target"));
}

TEST_F(TrackingTest, NoLoopHidesOwnWritesButNotExpiry) {
  cache.run("CLIENT TRACKING ON NOLOOP");
  cache.run("GET a");
  EXPECT_REPLY_TO(cache, "SET a v PX 10", "+OK");
  cache.run("GET a");
  clock.now += 11;
  EXPECT_REPLY_TO(cache, "RANDOMKEY", "nil " + invalidation("a"));
}

TEST_F(TrackingTest, AScriptReadsAndWritesForItsCaller) {
  cache.run("CLIENT TRACKING ON NOLOOP");
  cache.run(R"x(EVAL_RO "return redis.call('mget', 'a', 'own')" 1 declared)x");
  EXPECT_REPLY_TO(cache, R"x(EVAL "return redis.call('incr', 'own')" 0)x", "1");
  EXPECT_EQ(told_of_write("declared"), "");
  EXPECT_EQ(told_of_write("a"), invalidation("a"));
}

TEST_F(TrackingTest, CachingMakesAnExceptionForOneRequestOrTransaction) {
  cache.run("CLIENT TRACKING ON OPTIN");
  EXPECT_REPLY_TO(cache, "CLIENT CACHING NO", "-ERR CLIENT CACHING NO is only valid when tracking is ...");
  for (const char* line : {"CLIENT CACHING YES", "CLIENT ID", "GET a", "GET b", "CLIENT CACHING YES", "MULTI",
                           "GET c", "GET d", "EXEC", "GET e"}) {
    cache.run(line);
  }
  for (const char* key : {"a", "c", "d"}) EXPECT_EQ(told_of_write(key), invalidation(key));
  for (const char* key : {"b", "e"}) EXPECT_EQ(told_of_write(key), "");

  for (const char* line : {"CLIENT TRACKING OFF", "CLIENT TRACKING ON OPTOUT", "CLIENT CACHING NO", "GET a"})
    cache.run(line);
  EXPECT_EQ(told_of_write("a"), "");
}

TEST_F(TrackingTest, TheExceptionEndsWithAWaitThatTimesOut) {
  for (const char* line : {"CLIENT TRACKING ON OPTOUT", "CLIENT CACHING NO", "BLPOP list 1"}) cache.run(line);
  advance(1001);
  cache.run("GET a");
  EXPECT_EQ(told_of_write("a"), invalidation("a"));
}

TEST_F(TrackingTest, BroadcastsComeSortedOnceForEachPrefix) {
  TestClient everything(core());
  everything.run("HELLO 3");
  everything.run("CLIENT TRACKING ON BCAST");
  cache.run("CLIENT TRACKING ON BCAST PREFIX a PREFIX bb NOLOOP");
  EXPECT_EQ(client.info("tracking_total_prefixes"), "3");
  run("MSET a2 1 bb 1 a1 1 b 1 a2 2");
  EXPECT_EQ(cache.received(), ">['invalidate', ['a1', 'a2']] " + invalidation("bb"));
  EXPECT_EQ(everything.received(), ">['invalidate', ['a1', 'a2', 'b', 'bb']]");

  everything.disconnect();
  EXPECT_EQ(client.info("tracking_total_prefixes"), "2");
  EXPECT_REPLY_TO(cache, "SET a v PX 10", "+OK");
  advance(11);
  EXPECT_EQ(cache.received(), invalidation("a"));
}

TEST_F(TrackingTest, Resp2IsServedThroughASubscriber) {
  TestClient listener(core());
  const std::string id = listener.run("CLIENT ID");
  cache.run("CLIENT TRACKING ON REDIRECT " + id);
  EXPECT_REPLY_TO(cache, "CLIENT GETREDIR", id);
  cache.run("MGET a b c");
  EXPECT_EQ(told_of_write("a") + listener.received(), "");
  listener.run("SUBSCRIBE __redis__:invalidate");
  EXPECT_EQ(told_of_write("b"), "");
  run("FLUSHALL");
  EXPECT_EQ(listener.received(),
            "['message', '__redis__:invalidate', ['b']] ['message', '__redis__:invalidate', nil]");

  cache.run("GET a");
  listener.disconnect();
  EXPECT_EQ(told_of_write("a"), ">['tracking-redir-broken', " + id + "]");
  EXPECT_REPLY_TO(cache, "CLIENT TRACKINGINFO",
                  "{'flags': ~['on', 'broken_redirect'], 'redirect': " + id + ", 'prefixes': []}");
  EXPECT_TRUE(cache.run("CLIENT INFO").contains(" flags=tR "));
  EXPECT_TRUE(cache.run("CLIENT INFO").contains(" redir=" + id + " "));
}

TEST_F(TrackingTest, AFlushInvalidatesEverything) {
  cache.run("CLIENT TRACKING ON");
  Words many{"MGET"};
  while (many.size() <= 1500) many.push_back(std::to_string(many.size()));
  cache.query_words(many);
  run("FLUSHDB");
  EXPECT_EQ(cache.received(), ">['invalidate', nil]");
  EXPECT_EQ(client.info("tracking_total_keys"), "0");
}

TEST_F(TrackingTest, TheTableKeepsToItsLimit) {
  cache.run("CLIENT TRACKING ON NOLOOP");
  cache.run("MGET a b c");
  run("CONFIG SET tracking-table-max-keys 1");
  EXPECT_EQ(cache.received().size(), 2 * invalidation("a").size() + 1);
  cache.run("GET d");
  EXPECT_REPLY_TO(cache, "GET d", "nil");
  EXPECT_REPLY_TO(cache, "GET e", "nil " + invalidation("d"));
  EXPECT_EQ(client.info("tracking_total_keys"), "1");
}

TEST_F(TrackingTest, ResetEndsTrackingAndFreesTheTable) {
  cache.run("CLIENT TRACKING ON");
  cache.run("GET a");
  cache.run("RESET");
  EXPECT_REPLY_TO(cache, "CLIENT TRACKINGINFO", "['flags', ['off'], 'redirect', -1, 'prefixes', []]");
  EXPECT_EQ(client.info("tracking_clients"), "0");
  EXPECT_EQ(client.info("tracking_total_keys"), "0");
}

TEST_F(TrackingTest, ConflictingOptionsChangeNothing) {
  EXPECT_REPLY("CLIENT CACHING YES", "-ERR CLIENT CACHING can be called only when ...");
  EXPECT_REPLY("CLIENT TRACKING MAYBE", kSyntaxReply);
  EXPECT_REPLY("CLIENT TRACKING ON PREFIX", kSyntaxReply);
  EXPECT_REPLY("CLIENT TRACKING ON PREFIX a", "-ERR PREFIX option requires BCAST mode to be enabled");
  EXPECT_REPLY("CLIENT TRACKING ON REDIRECT 999", "-ERR The client ID you want redirect to does not exist");
  EXPECT_REPLY("CLIENT TRACKING ON OPTIN OPTOUT", "-ERR You can't specify both OPTIN mode and OPTOUT mode");
  EXPECT_REPLY("CLIENT TRACKING ON BCAST OPTIN", "-ERR OPTIN and OPTOUT are not compatible with BCAST");
  EXPECT_REPLY("CLIENT TRACKING ON BCAST PREFIX ab PREFIX a", "-ERR Prefix 'ab' overlaps with another ...");
  EXPECT_REPLY("CLIENT GETREDIR", "-1");
  run("CLIENT TRACKING ON BCAST PREFIX ab");
  EXPECT_REPLY("CLIENT TRACKING ON", "-ERR You can't switch BCAST mode on/off ...");
  EXPECT_REPLY("CLIENT TRACKING ON BCAST PREFIX x PREFIX a", "-ERR Prefix 'a' overlaps with an existing ...");
  EXPECT_REPLY("CLIENT TRACKINGINFO", "['flags', ['on', 'bcast'], 'redirect', 0, 'prefixes', ['ab']]");
}

TEST_F(TrackingTest, ATrackedKeyTakesLessThanInRedis) {
  constexpr size_t kKeys = 20'000;
  cache.run("CLIENT TRACKING ON");
  const size_t before = used_memory();
  for (size_t i = 0; i < kKeys; ++i) cache.query_words({"GET", fmt::format("key:{:010}", i)});
  EXPECT_LE(used_memory() - before, kKeys * 82);
}

TEST_F(TrackingTest, EachOfManyReadersIsToldInAnyOrderOfReading) {
  std::list<TestClient> readers;
  for (int i = 0; i < 40; ++i) readers.emplace_front(core());
  for (TestClient& reader : readers) {
    for (const char* line : {"HELLO 3", "CLIENT TRACKING ON", "GET popular", "GET popular"}) reader.run(line);
  }
  EXPECT_EQ(client.info("tracking_total_items"), "40");
  run("SET popular v");
  for (TestClient& reader : readers) {
    EXPECT_EQ(reader.received(), invalidation("popular"));
    EXPECT_EQ(reader.state().tracked_bytes, 0);
  }
}

TEST_F(TrackingTest, TheKeysOfAReaderThatLeftAreFreedWhileOthersTrack) {
  cache.run("CLIENT TRACKING ON");
  cache.run("GET key:7");
  TestClient leaver(core());
  leaver.run("CLIENT TRACKING ON");
  for (int i = 0; i < 3000; ++i) leaver.run(fmt::format("GET key:{}", i));
  leaver.disconnect();
  for (int turn = 0; turn < 100; ++turn) advance(1);
  EXPECT_EQ(client.info("tracking_total_items"), "1");
  EXPECT_EQ(told_of_write("key:7"), invalidation("key:7"));
}

}  // namespace
}  // namespace dunlin
