#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "dunlin/base/random.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

/// Runs once on packed hashes and once on tables.
class FieldDeadlineTest : public CommandTest, public testing::WithParamInterface<int> {
 public:
  FieldDeadlineTest() : CommandTest(fmt::format("hash-max-listpack-entries {}", GetParam())) {
    run("HSET k a 1 b 2 c 3");
  }

  /// Gives fields of `k` a deadline and lets it pass, while nothing expires unasked.
  void make_due(std::string_view fields) {
    core().keyspace.expires_unasked = false;
    run(fmt::format("HPEXPIRE k 1 FIELDS {}", fields));
    advance(2);
  }
};

INSTANTIATE_TEST_SUITE_P(MaxPacked, FieldDeadlineTest, testing::Values(512, 0));

TEST_P(FieldDeadlineTest, SetsAndTellsDeadlines) {
  EXPECT_REPLY("HEXPIRE k 10 FIELDS 2 a x", "[1, -2]");
  EXPECT_REPLY("OBJECT ENCODING k", GetParam() == 0 ? "'hashtable'" : "'listpackex'");
  advance(1500);
  EXPECT_REPLY("HTTL k FIELDS 3 a b x", "[9, -1, -2]");
  EXPECT_REPLY("HPTTL k FIELDS 1 a", "[8500]");
  EXPECT_REPLY("HEXPIRETIME k FIELDS 1 a", "[1700000010]");
  EXPECT_REPLY("HEXPIREAT k 1700000020 GT FIELDS 2 a b", "[1, 0]");
  EXPECT_REPLY("HPEXPIREAT k 1700000030000 LT FIELDS 2 a b", "[0, 1]");
  EXPECT_REPLY("HPEXPIRE k 0 NX FIELDS 2 a c", "[0, 2]");
  EXPECT_REPLY("HPERSIST k FIELDS 3 a a c", "[1, -1, -2]");
  EXPECT_REPLY("HPEXPIRETIME k FIELDS 2 a b", "[-1, 1700000030000]");
  EXPECT_REPLY("HTTL missing FIELDS 1 a", "[-2]");
  EXPECT_REPLY("HEXPIRE k -1 FIELDS 1 a", "-ERR invalid expire time, must be >= 0");
  EXPECT_REPLY("HPEXPIREAT k 70368744177664 FIELDS 1 a", "-ERR invalid expire time in 'hpexpireat' command");
  EXPECT_REPLY("HTTL k FIELDS 2 a", "-ERR The `numfields` parameter must match the number of arguments");
}

TEST_P(FieldDeadlineTest, PassesOnAbsoluteEffects) {
  EXPECT_EQ(effects_of("HEXPIRE k 1 NX FIELDS 2 a x"), "HPEXPIREAT k 1700000001000 NX FIELDS 1 a");
  EXPECT_EQ(effects_of("HEXPIRE k 1 NX FIELDS 1 a"), "");
  EXPECT_EQ(effects_of("HINCRBYFLOAT k a 0.5"),
            "MULTI; HSET k a 1.5; HPEXPIREAT k 1700000001000 FIELDS 1 a; EXEC");
  EXPECT_EQ(effects_of("HPERSIST k FIELDS 2 a b"), "HPERSIST k FIELDS 1 a");
  EXPECT_EQ(effects_of("HEXPIRE k 0 FIELDS 1 c"), "HDEL k c");
  EXPECT_EQ(events_of("HEXPIRE k 1 FIELDS 2 a b"), "hexpire k");
  EXPECT_EQ(events_of("HPERSIST k FIELDS 1 a"), "hpersist k");
  EXPECT_EQ(events_of("HEXPIRE k 0 FIELDS 2 a b"), "hdel k; del k");
}

TEST_P(FieldDeadlineTest, ExpiresOnAccess) {
  make_due("3 a b c");
  EXPECT_REPLY("HGETALL k", "[]");
  EXPECT_REPLY("HSCAN k 0", "['0', []]");
  EXPECT_EQ(effects_of("HGET k a"), "HDEL k a");
  EXPECT_EQ(effects_of("HINCRBY k b 5"), "MULTI; HDEL k b; HINCRBY k b 5; EXEC");
  EXPECT_REPLY("HGETDEL k FIELDS 1 b", "['5']");
  EXPECT_EQ(events_of("HSETNX k c new"), "hexpired k; del k; hset k");
  EXPECT_EQ(client.info("expired_subkeys"), "3");
  make_due("1 c");
  run("SADD names k");
  EXPECT_EQ(effects_of("SORT names BY nosort GET *->c"), "HDEL k c");
}

TEST_P(FieldDeadlineTest, AReplicaHidesFieldsAndAReplayIgnoresTheirDeadlines) {
  make_due("2 a b");
  core().keyspace.expires_unasked = true;
  core().keyspace.expiry_mode = ExpiryMode::kHide;
  EXPECT_REPLY("HMGET k a c", "[nil, '3']");
  EXPECT_REPLY("HTTL k FIELDS 1 a", "[-2]");
  EXPECT_REPLY("HKEYS k", "['c']");
  EXPECT_REPLY("HRANDFIELD k", "'c'");
  EXPECT_REPLY("HRANDFIELD k 2", "['c']");
  EXPECT_REPLY("HRANDFIELD k -3", "['c', 'c', 'c']");
  EXPECT_REPLY("HLEN k", "3");
  core().keyspace.expiry_mode = ExpiryMode::kIgnore;
  EXPECT_REPLY("HINCRBY k a 1", "2");
  EXPECT_REPLY("HPEXPIREAT k 0 FIELDS 1 c", "[1]");
  core().keyspace.expiry_mode = ExpiryMode::kDelete;
  advance(0);
  EXPECT_REPLY("EXISTS k", "0");
}

TEST_P(FieldDeadlineTest, StaysScheduledWhereverTheKeyGoes) {
  run("HPEXPIRE k 10 FIELDS 3 a b c");
  client.query_words({"RESTORE", "restored", "0", query("DUMP k").text});
  for (const char* line : {"COPY k copied", "COPY k moved", "MOVE moved 1", "SWAPDB 1 2", "RENAME k renamed",
                           "EXPIRE renamed 100"}) {
    ASSERT_FALSE(query(line).is_error()) << line;
  }
  advance(10);
  EXPECT_TRUE(client.info("db0").ends_with(",subexpiry=3"));
  EXPECT_TRUE(client.info("db2").ends_with(",subexpiry=1"));
  advance(1);
  for (int turn = 0; turn < 20; ++turn) advance(0);
  EXPECT_EQ(client.info("db0") + client.info("db2"), "");
  EXPECT_EQ(client.info("expired_subkeys"), "12");
}

TEST_P(FieldDeadlineTest, ExpiryDisturbsWatchers) {
  run("HPEXPIRE k 10 FIELDS 1 a");
  run("WATCH k");
  advance(11);
  run("MULTI");
  EXPECT_REPLY("EXEC", "nil-array");
}

TEST_P(FieldDeadlineTest, CountsDeadlinesAsMemory) {
  const int64_t before = query("MEMORY USAGE k").integer();
  run("HEXPIRE k 10 FIELDS 3 a b c");
  EXPECT_GT(query("MEMORY USAGE k").integer(), before);
}

TEST_P(FieldDeadlineTest, OneStepOfExpiryRemovesFewFields) {
  for (int number = 0; number < 3000; ++number) run(fmt::format("HSETEX k PX 1 FIELDS 1 f{} v", number));
  make_due("1 a");
  EXPECT_EQ(run_sorted("HRANDFIELD k 5"), "['b', 'c']");
  const int64_t left = query("HLEN k").integer();
  ASSERT_GT(left, 1500);
  core().keyspace.expire_due(TimeBudget(1));
  EXPECT_GT(query("HLEN k").integer(), left - 500);
  core().keyspace.expire_due(TimeBudget(60'000'000));
  EXPECT_REPLY("HLEN k", "2");
}

TEST_P(FieldDeadlineTest, HgetexAndHgetdelReadFirst) {
  EXPECT_EQ(effects_of("HGETEX k FIELDS 1 a"), "");
  EXPECT_EQ(effects_of("HGETEX k PX 5 FIELDS 2 a x"), "HPEXPIREAT k 1700000000005 FIELDS 1 a");
  EXPECT_EQ(effects_of("HGETEX k PERSIST FIELDS 2 a b"), "HPERSIST k FIELDS 1 a");
  EXPECT_REPLY("HGETEX k EX 0 FIELDS 3 a a x", "['1', nil, nil]");
  EXPECT_REPLY("HGETEX k EX 1 PERSIST FIELDS 1 b", "-ERR Only one of EX, PX, EXAT, PXAT or PERSIST...");
  EXPECT_EQ(effects_of("HGETDEL k FIELDS 2 b x"), "HDEL k b x");
  EXPECT_EQ(events_of("HGETDEL k FIELDS 1 c"), "hdel k; del k");
  EXPECT_REPLY("HGETDEL k FIELDS 1 c", "[nil]");
}

TEST_P(FieldDeadlineTest, HsetexStoresAllOrNone) {
  for (const char* line :
       {"HSETEX k FNX FIELDS 2 x 1 a 1", "HSETEX k FXX FIELDS 2 a 1 x 1", "HSETEX k NX FIELDS 1 x 1",
        "HSETEX new XX FIELDS 1 x 1", "HSETEX new FXX FIELDS 1 x 1"}) {
    EXPECT_REPLY(line, "0");
  }
  EXPECT_EQ(effects_of("HSETEX k FXX PX 5 FIELDS 1 a 7"),
            "MULTI; HSET k a 7; HPEXPIREAT k 1700000000005 FIELDS 1 a; EXEC");
  EXPECT_EQ(effects_of("HSETEX k KEEPTTL FIELDS 2 a 8 x 9"),
            "MULTI; HSET k a 8 x 9; HPEXPIREAT k 1700000000005 FIELDS 1 a; EXEC");
  EXPECT_EQ(effects_of("HSETEX k FIELDS 1 a 9"), "HSET k a 9");
  EXPECT_REPLY("HTTL k FIELDS 1 a", "[-1]");
  EXPECT_EQ(events_of("HSETEX new EX 0 FIELDS 2 a 1 a 2"), "hset new; hdel new; del new");
  EXPECT_REPLY("HSETEX k FIELDS 2 a 1 b", "-ERR wrong number of arguments");
  EXPECT_REPLY("HSETEX k FNX FXX FIELDS 1 a 1", "-ERR Only one of FXX or FNX...");
}

TEST_P(FieldDeadlineTest, AgreesWithAMapWhileTheKeyTableResizes) {
  run("DEL k");
  Random random(GetParam());
  std::map<std::pair<uint64_t, uint64_t>, UnixMillis> model;
  for (int step = 0; step < 4000; ++step) {
    const std::pair name(random.below(3) == 0 ? 0 : random.below(1 + step / 20), random.below(40));
    const auto send = [&](std::string_view command, std::string_view options, std::string_view value) {
      run(fmt::format("{} h{} {} {} {}", command, name.first, options, name.second, value));
    };
    const std::string value = "v" + std::string(random.below(step < 3000 ? 3 : 140), 'x');
    const auto delay = static_cast<int64_t>(1 + random.below(300));
    if (const uint64_t action = random.below(8); action == 0) {
      send("HDEL", "", "");
      model.erase(name);
    } else if (action == 1) {
      send("HSET", "", value);
      model[name] = kNever;
    } else if (action == 2) {
      send("HSETEX", "KEEPTTL FIELDS 1", value);
      model.emplace(name, kNever);
    } else {
      send("HSETEX", fmt::format("PX {} FIELDS 1", delay), value);
      model[name] = clock.now + delay;
    }
    if (step % 50 != 0) continue;
    advance(10);
    core().keyspace.expire_due(TimeBudget(60'000'000));
    std::erase_if(model, [&](const auto& field) { return field.second < clock.now; });
    int64_t stored = 0;
    for (const RespValue& key : query("KEYS *").elements) stored += query("HLEN " + key.text).integer();
    ASSERT_EQ(stored, std::ssize(model));
  }
  for (const auto& [name, deadline] : model) {
    ASSERT_EQ(run(fmt::format("HPEXPIRETIME h{} FIELDS 1 {}", name.first, name.second)),
              fmt::format("[{}]", deadline == kNever ? -1 : deadline));
  }
}

using FieldEvictionTest = CommandTest;

TEST_F(FieldEvictionTest, DeadlinesOfFieldsDoNotMakeAKeyVolatile) {
  run("HSETEX hash EX 1 FIELDS 1 a 1");
  run("SET string v EX 100");
  run("CONFIG SET maxmemory-policy volatile-ttl maxmemory 1");
  for (int turn = 0; turn < 20; ++turn) run("SET other v");
  EXPECT_REPLY("KEYS *", "['hash']");
  advance(1001);
  EXPECT_REPLY("DBSIZE", "0");
}

}  // namespace
}  // namespace dunlin
