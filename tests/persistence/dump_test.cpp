#include "dunlin/base/bytes.h"
#include "dunlin/base/crc64.h"
#include "dunlin/base/random.h"
#include "dunlin/base/text.h"
#include "persistence/samples.h"
#include "support/command_test.h"
#include "support/process.h"

namespace dunlin {
namespace {

using namespace std::string_literals;

std::string with_dump_footer(std::string body, uint16_t version = 9) {
  const size_t size = body.size();
  body.resize(size + 10);
  store(&body[size], version);
  store(&body[size + 2], crc64(0, std::string_view(body).substr(0, size + 2)));
  return body;
}

class DumpTest : public CommandTest {
 public:
  DumpTest() : CommandTest("enable-debug-command yes") {}

  std::string restore(const std::string& body, uint16_t version = 9) {
    return client.query_words({"RESTORE", "k", "0", with_dump_footer(body, version), "REPLACE"}).show();
  }
  std::string payload_of(std::string_view key) { return quote(query(fmt::format("DUMP {}", key)).text); }
};

TEST(Crc64Test, MatchesTheCheckValueAndContinues) {
  EXPECT_EQ(crc64(0, "123456789"), 0xe9c6d914c4b8d9ca);
  EXPECT_EQ(crc64(crc64(0, "1234"), "56789"), 0xe9c6d914c4b8d9ca);
}

TEST(Crc64Test, FollowsAnEditWithoutTheRestOfTheBytes) {
  const std::string rest(100'003, 'x');
  EXPECT_EQ(crc64_after_edit(crc64(0, "REDIS0009" + rest), "REDIS0009", "REDIS0012", rest.size()),
            crc64(0, "REDIS0012" + rest));
}

TEST_F(DumpTest, StampsTheOldestVersion) {
  run("SET k 10");
  EXPECT_EQ(query("DUMP k").text, "\x00\xc0\n\t\x00\xbem\x06\x89Z(\x00\n"s);
  EXPECT_REPLY("DUMP missing", "nil");
}

TEST_F(DumpTest, RestoresEveryEncodingAsItWas) {
  for (const std::string& key : add_sample_keys(client)) {
    ASSERT_EQ(client.query_words({"RESTORE", "copy", "0", query("DUMP " + key).text, "REPLACE"}).show(),
              "+OK");
    run("PERSIST " + key);
    EXPECT_EQ(run("OBJECT ENCODING copy"), run("OBJECT ENCODING " + key)) << key;
    run("RENAME " + key + " original");
    const Contents both = read_contents(client);
    EXPECT_EQ(both.at("0:copy").value, both.at("0:original").value) << key;
    run("DEL original");
  }
}

/// One hash in each form that has deadlines: a=1 until 2^41 ms, and b=2. The last is Valkey's.
std::vector<std::pair<std::string, uint16_t>> timed_hash_bodies() {
  const std::string deadline = "\0\0\0\0\0\2\0\0"s;
  const std::string listpack =
      "\x1d\x1d\0\0\0\6\0\x81\x61\2\1\1\xf4"s + deadline + "\x09\x81\x62\2\2\1\0\1\xff"s;
  return {{"\x18"s + deadline + "\2\1\1a\xc0\1\0\1b\xc0\2"s, 12},
          {"\x16\2\x81\0\0\2\0\0\0\0\0\1a\xc0\1\0\1b\xc0\2"s, 12},
          {"\x19"s + deadline + listpack, 12},
          {"\x17"s + listpack, 12},
          {"\x16\2\1a\xc0\1"s + deadline + "\1b\xc0\2" + std::string(8, '\xff'), 80}};
}

TEST_F(DumpTest, ReadsEveryFormOfFieldDeadlinesAndWritesOne) {
  for (const auto& [body, version] : timed_hash_bodies()) {
    ASSERT_EQ(restore(body, version), "+OK") << quote(body);
    EXPECT_REPLY("HPEXPIRETIME k FIELDS 2 a b", "[2199023255552, -1]");
    EXPECT_EQ(query("DUMP k").text, with_dump_footer(timed_hash_bodies()[0].first, 12));
  }
  const std::string timed_digest = run("DEBUG DIGEST-VALUE k");
  run("HPERSIST k FIELDS 1 a");
  EXPECT_EQ(query("DUMP k").text, with_dump_footer("\4\2\1b\xc0\2\1a\xc0\1"));
  EXPECT_NE(run("DEBUG DIGEST-VALUE k"), timed_digest);
}

TEST_F(DumpTest, RefusesDamagedFieldDeadlines) {
  for (const auto& [body, version] : timed_hash_bodies()) {
    for (size_t size = 1; size < body.size(); ++size)
      EXPECT_EQ(restore(body.substr(0, size), version), "-ERR Bad data format") << quote(body) << size;
  }
  EXPECT_EQ(restore("\x16\0"s, 12), "-ERR Bad data format");
  EXPECT_EQ(restore("\x18" + std::string(7, '\xff') + "\x7f\1\5\1a\1b", 12), "-ERR Bad data format");
  EXPECT_EQ(restore("\x16\2\1\1a\1b\2\1a\1c", 12), "-ERR Bad data format");
}

TEST_F(DumpTest, RefusesAListPackWhoseFieldDeadlinesAreOutOfOrder) {
  // The fields a and b, with deadlines in units of 2^40 ms.
  const auto hash_with = [](char first, char second) {
    const auto deadline = [](char units) { return "\xf4\0\0\0\0\0"s + units + "\0\0\x09"s; };
    return "\x17\x25\x25\0\0\0\6\0\x81\x61\2\1\1"s + deadline(first) + "\x81\x62\2\2\1" + deadline(second) +
           "\xff";
  };
  EXPECT_EQ(restore(hash_with(2, 2), 12), "+OK");
  EXPECT_EQ(restore(hash_with(2, 0), 12), "+OK");
  EXPECT_EQ(restore(hash_with(3, 2), 12), "-ERR Bad data format");
  EXPECT_EQ(restore(hash_with(0, 2), 12), "-ERR Bad data format");
}

TEST_F(DumpTest, RestoreTakesDeadlinesAndPassesThemOnAsAbsolute) {
  run("SET k v");
  const std::string payload = payload_of("k");
  EXPECT_REPLY("RESTORE k 0 " + payload, "-BUSYKEY Target key name already exists.");
  const std::string effect = effects_of("RESTORE a 5000 " + payload);
  EXPECT_TRUE(effect.starts_with("RESTORE a 1700000005000 ") && effect.ends_with(" ABSTTL")) << effect;
  EXPECT_REPLY("PTTL a", "5000");
  EXPECT_EQ(events_of("RESTORE-ASKING b 1700000000007 " + payload + " ABSTTL"), "restore b");
  EXPECT_REPLY("PTTL b", "7");
  EXPECT_EQ(effects_of("RESTORE k 1 " + payload + " ABSTTL REPLACE"), "DEL k");
  EXPECT_EQ(effects_of("RESTORE k 1 " + payload + " ABSTTL"), "");
  EXPECT_REPLY("RESTORE far 9223372036854775807 " + payload, "+OK");
  EXPECT_REPLY("EXISTS k far", "1");
}

TEST_F(DumpTest, RestoreSetsIdleTimeOrFrequency) {
  run("SET k v");
  run("RESTORE idle 0 " + payload_of("k") + " IDLETIME 1000");
  EXPECT_REPLY("OBJECT IDLETIME idle", "1000");
  run("CONFIG SET maxmemory-policy allkeys-lfu");
  run("RESTORE busy 0 " + payload_of("k") + " FREQ 100");
  EXPECT_REPLY("OBJECT FREQ busy", "100");
}

TEST_F(DumpTest, RestoreRefusesBadArguments) {
  EXPECT_REPLY("RESTORE k -1 x", "-ERR Invalid TTL value, must be >= 0");
  EXPECT_REPLY("RESTORE k 0 x IDLETIME -1", "-ERR Invalid IDLETIME value, must be >= 0");
  EXPECT_REPLY("RESTORE k 0 x FREQ 256", "-ERR Invalid FREQ value, must be >= 0 and <= 255");
  EXPECT_REPLY("RESTORE k 0 x FREQ 1 IDLETIME 1", kSyntaxReply);
  EXPECT_REPLY("RESTORE k 0 x", "-ERR DUMP payload version or checksum are wrong");
  EXPECT_REPLY("RESTORE k 0 0123456789abcdef", "-ERR DUMP payload version or checksum are wrong");
  EXPECT_EQ(restore("\x00\x01v"s, 16), "-ERR DUMP payload version or checksum are wrong");
}

TEST_F(DumpTest, ReadsTheOldFormsAndGoesByTheTypeByte) {
  EXPECT_EQ(restore("\x01\x02\x01x\xc1\x00\x01"s), "+OK");
  EXPECT_REPLY("LRANGE k 0 -1", "['x', '256']");
  EXPECT_EQ(restore("\x03\x03\x01x\x03"
                    "1.5\x01y\xfe\x01z\xff"),
            "+OK");
  EXPECT_REPLY("ZRANGE k 0 -1 WITHSCORES", "['z', '-inf', 'x', '1.5', 'y', 'inf']");
  EXPECT_EQ(restore("\x09\x09\x01\x01x\x01\x02y..\xff"), "+OK");
  EXPECT_REPLY("HGETALL k", "['x', 'y']");
  EXPECT_EQ(restore("\x14\x0a\x0a\0\0\0\x01\0\x81x\x02\xff"s, 6), "+OK");
  EXPECT_REPLY("SMEMBERS k", "['x']");
  EXPECT_EQ(restore("\x12\x01\x01\x03one", 80), "+OK");
  EXPECT_REPLY("LRANGE k 0 -1", "['one']");
}

TEST_F(DumpTest, BadDataLeavesTheOldValue) {
  run("SET k old");
  const std::string huge = "\x81\x7f\xff\xff\xff\xff\xff\xff\xff";
  for (const std::string& body : {"\x00"s + huge + "x", "\x01" + huge + "\x01x", "\x02" + huge + "\x01x",
                                  "\x04" + huge + "\x01x\x01y", "\x05" + huge, "\x0e" + huge,
                                  "\x00\xc3\x02\x80\xff\xff\xff\xff\x00x"s,  // sizes that are only announced
                                  "\x02\x02\x01x\x01x"s, "\x04\x02\x01x\x01y\x01x\x01z"s,  // repeats
                                  "\x03\x01\x01x\xfd"s, "\x02\x00"s, "\x0b\x03xyz"s, "\x0d\x03xyz"s,
                                  "\x10\x03xyz"s, "\x08"s, "\x12\x01\x01\x00"s, ""s}) {
    EXPECT_EQ(restore(body), "-ERR Bad data format") << quote(body);
  }
  EXPECT_REPLY("GET k", "'old'");
}

TEST_F(DumpTest, DebugCanWaiveTheChecksum) {
  std::string payload = with_dump_footer("\0\1v"s);
  payload[2] = 'w';
  const Words request = {"RESTORE", "k", "0", payload};
  EXPECT_EQ(client.query_words(request).show(), "-ERR DUMP payload version or checksum are wrong");
  EXPECT_REPLY("DEBUG SET-SKIP-CHECKSUM-VALIDATION 1", "+OK");
  EXPECT_EQ(client.query_words(request).show(), "+OK");
  EXPECT_REPLY("GET k", "'w'");
}

TEST_F(DumpTest, NamesTheModuleOfAPayload) {
  EXPECT_TRUE(restore("\x07\x81\x4d\x20\xc1\xf9\x36\x0f\x10\x08").contains("'TSDB-TYPE'"));
}

TEST_F(DumpTest, WhatSurvivesRandomDamageCanBeRead) {
  std::vector<std::string> bodies;
  run("CONFIG SET rdbcompression no");
  for (const std::string& key : add_sample_keys(client)) {
    const std::string payload = query("DUMP " + key).text;
    if (payload.size() < 300) bodies.push_back(payload.substr(0, payload.size() - 10));
  }
  run("FLUSHALL");
  Random random(3);
  int accepted = 0;
  for (int round = 0; round < 3000; ++round) {
    std::string body = bodies[random.below(bodies.size())];
    body[random.below(body.size())] = static_cast<char>(random.next());
    if (restore(body) != "+OK") continue;
    ++accepted;
    ASSERT_EQ(read_contents(client).size(), 1) << quote(body);
  }
  EXPECT_GT(accepted, 100);
}

TEST_F(DumpTest, MigratesEveryEncodingToRedis) {
  const ServerProcess redis({.program = reference_server()});
  SocketClient target = redis.connect();
  clock.now = SystemClock().unix_millis();
  const std::string keys = join(add_sample_keys(client), " ");
  const Contents before = read_contents(client);
  EXPECT_REPLY(fmt::format("MIGRATE 127.0.0.1 {} '' 0 20000 KEYS missing {} {}", redis.port(), keys, keys),
               "+OK");
  EXPECT_REPLY("DBSIZE", "0");
  EXPECT_EQ(first_difference(before, read_contents(target), 600'000), "");

  for (const std::string& key : words_of(keys))
    EXPECT_EQ(client.query_words({"RESTORE", key, "0", target.query("DUMP " + key).text}).show(), "+OK");
  const Contents after = read_contents(client);
  for (const auto& [key, content] : before) EXPECT_EQ(after.at(key).value, content.value) << key;
}

TEST_F(DumpTest, MigrateDeletesOnlyWhatTheTargetTook) {
  const ServerProcess redis({.flags = "--requirepass secret", .program = reference_server()});
  SocketClient target = redis.connect();
  target.run("AUTH secret");
  target.run("SET b taken");
  run("MSET a 1 b 2 c 3");
  const std::string migrate = fmt::format("MIGRATE 127.0.0.1 {} ", redis.port());

  EXPECT_REPLY(migrate + "missing 0 20000", "+NOKEY");
  EXPECT_REPLY(migrate + "a 0 20000 KEYS b", "-ERR When using MIGRATE KEYS option...");
  EXPECT_REPLY(migrate + "a 0 20000 AUTH wrong", "-ERR Target instance replied with error: WRONGPASS...");
  EXPECT_REPLY(migrate + "a 99 20000 AUTH secret",
               "-ERR Target instance replied with error: ERR DB index...");
  EXPECT_REPLY_TO(target, "EXISTS a", "0");
  EXPECT_EQ(effects_of(migrate + "'' 0 20000 AUTH2 default secret KEYS a b c"), "DEL a c");
  EXPECT_REPLY("KEYS *", "['b']");

  target.run("CLIENT KILL TYPE normal");
  EXPECT_EQ(effects_of(migrate + "b 0 20000 COPY REPLACE AUTH secret"), "");
  EXPECT_REPLY_TO(target, "MGET a b c", "['1', '2', '3']");
  EXPECT_EQ(client.info("migrate_cached_sockets"), "1");
  advance(11'000);
  EXPECT_EQ(client.info("migrate_cached_sockets"), "0");
}

TEST_F(DumpTest, MigrateKeepsTheKeyIfTheTargetIsSilentOrGone) {
  ServerProcess target;
  run("SET k v");
  const std::string migrate = fmt::format("MIGRATE 127.0.0.1 {} k 0 ", target.port());
  {
    const Frozen frozen(target);
    EXPECT_REPLY(migrate + "50", "-IOERR error or timeout reading to target instance");
  }
  target.process().stop(SIGKILL);
  EXPECT_REPLY(migrate + "50", "-IOERR error or timeout connecting to the client");
  EXPECT_REPLY("GET k", "'v'");
}

}  // namespace
}  // namespace dunlin
