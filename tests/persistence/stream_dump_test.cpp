#include "dunlin/base/bytes.h"
#include "dunlin/base/crc64.h"
#include "dunlin/base/random.h"
#include "support/command_test.h"
#include "support/contents.h"
#include "support/process.h"

namespace dunlin {
namespace {

/// Gives `s` three nodes of entries with mixed fields, and a group with pending entries.
void add_busy_stream(Requester& client) {
  client.run("CONFIG SET stream-node-max-entries 3");
  for (int i = 1; i <= 8; ++i)
    client.run(fmt::format("XADD s {0}-{1} {2} v{0}", i * 5000, 9 - i, i % 4 == 0 ? "g" : "f"));
  for (const char* line :
       {"XGROUP CREATE s g 0", "XGROUP CREATE s idle $", "XREADGROUP GROUP g a COUNT 2 STREAMS s >",
        "XREADGROUP GROUP g 7 COUNT 3 STREAMS s >", "XDEL s 10000-7", "XTRIM s MAXLEN 6"}) {
    EXPECT_FALSE(client.query(line).is_error()) << line;
  }
}

class StreamDumpTest : public CommandTest {
 public:
  /// The type and version of the payload of `s`, which must restore to the same in every detail.
  std::pair<int, int> stamp() {
    const std::string payload = query("DUMP s").text;
    EXPECT_EQ(client.query_words({"RESTORE", "copy", "0", payload, "REPLACE"}).show(), "+OK");
    EXPECT_EQ(run("XINFO STREAM copy FULL COUNT 0"), run("XINFO STREAM s FULL COUNT 0"));
    return {payload.front(), load<uint16_t>(&payload[payload.size() - 10])};
  }

  /// Restores an edited payload as `copy`, with its checksum made right.
  RespValue restore_edited(std::string payload) {
    const size_t summed = payload.size() - sizeof(uint64_t);
    store(&payload[summed], crc64(0, std::string_view(payload).substr(0, summed)));
    return client.query_words({"RESTORE", "copy", "0", payload, "REPLACE"});
  }
};

TEST_F(StreamDumpTest, TakesANewerFormOnlyForWhatTheOlderWouldLose) {
  run("XGROUP CREATE s g 0 MKSTREAM ENTRIESREAD 0");
  EXPECT_EQ(stamp(), std::pair(15, 9));
  run("XADD s 1 a 1");
  run("XADD s 2 a 2");
  run("XREADGROUP GROUP g c STREAMS s >");
  EXPECT_EQ(stamp(), std::pair(15, 9));
  run("XDEL s 1");
  EXPECT_EQ(stamp(), std::pair(19, 10));
  advance(5);
  run("XREADGROUP GROUP g c STREAMS s >");
  EXPECT_EQ(stamp(), std::pair(21, 11));
}

TEST_F(StreamDumpTest, GoesToRedisAndBack) {
  const ServerProcess server({.program = reference_server()});
  SocketClient redis = server.connect();
  add_busy_stream(client);
  ASSERT_EQ(redis.query_words({"RESTORE", "s", "0", query("DUMP s").text}).show(), "+OK");
  EXPECT_EQ(first_difference(read_contents(client), read_contents(redis), 0), "");

  redis.run("DEL s");
  add_busy_stream(redis);
  ASSERT_EQ(client.query_words({"RESTORE", "s", "0", redis.query("DUMP s").text, "REPLACE"}).show(), "+OK");
  EXPECT_EQ(first_difference(read_contents(client), read_contents(redis), 0), "");
}

TEST_F(StreamDumpTest, RefusesPendingListsThatDisagree) {
  for (const char* line :
       {"XADD s 1 a 1", "XADD s 2 a 2", "XGROUP CREATE s g 0", "XREADGROUP GROUP g c STREAMS s >"})
    run(line);
  const std::string payload = query("DUMP s").text;
  // The payload ends with the consumer's two IDs, and then ten bytes of version and checksum.
  const size_t last_ms = payload.size() - 10 - 9;
  for (const char ms : {'\1', '\3'}) {
    std::string edited = payload;
    edited[last_ms] = ms;
    EXPECT_EQ(restore_edited(edited).show(), "-ERR Bad data format");
  }
  std::string orphaned = payload;
  orphaned.erase(payload.size() - 10 - 16, 16);
  orphaned[orphaned.size() - 10 - 17] = 1;
  EXPECT_EQ(restore_edited(orphaned).show(), "-ERR Bad data format");
  EXPECT_EQ(restore_edited(payload).show(), "+OK");
}

TEST_F(StreamDumpTest, TheEntriesCorrectAHistoryThatRedisWouldLoad) {
  for (const char* line :
       {"XADD s 1 a 1", "XADD s 2 a 2", "XADD s 3 a 3", "XDEL s 3", "XGROUP CREATE s g $ ENTRIESREAD 3"})
    run(line);
  const std::string payload = query("DUMP s").text;
  // The length, three IDs and entries-added; then one group with its name, ID and entries-read.
  const size_t length = payload.rfind(std::string_view("\2\3\0\1\0\3\0\3\1\1g\3\0\3", 14));
  ASSERT_NE(length, std::string::npos);
  const auto report_with = [&](size_t offset, char byte) {
    std::string edited = payload;
    edited[length + offset] = byte;
    EXPECT_EQ(restore_edited(edited).show(), "+OK");
    return query("XINFO STREAM copy FULL");
  };
  for (const char stored : {'\0', '\1', '\7'}) EXPECT_EQ(report_with(0, stored)["length"].show(), "2");
  EXPECT_EQ(report_with(1, 1)["last-generated-id"].text, "2-0");
  EXPECT_EQ(report_with(5, 9)["max-deleted-entry-id"].text, "3-0");
  EXPECT_EQ(report_with(7, 1)["entries-added"].show(), "2");
  EXPECT_EQ(report_with(13, 9)["groups"].elements.at(0)["entries-read"].show(), "3");
}

TEST_F(StreamDumpTest, LoadsCountersThatRedisLetOverflow) {
  const ServerProcess server({.program = reference_server()});
  SocketClient redis = server.connect();
  for (const char* line : {"XADD s 1 a 1", "XSETID s 1 ENTRIESADDED 9223372036854775807",
                           "XGROUP CREATE s g $ ENTRIESREAD 9223372036854775807", "XADD s 2 a 2",
                           "XREADGROUP GROUP g c STREAMS s >",
                           "XCLAIM s g c 0 2 RETRYCOUNT 9223372036854775807", "XCLAIM s g c 0 2"})
    ASSERT_FALSE(redis.query(line).is_error()) << line;
  ASSERT_EQ(client.query_words({"RESTORE", "s", "0", redis.query("DUMP s").text}).show(), "+OK");
  EXPECT_EQ(query("XINFO GROUPS s").elements.at(0)["lag"].show(), "0");
  EXPECT_EQ(query("XPENDING s g - + 1").elements.at(0).elements.at(3).integer(), INT64_MAX);
}

TEST_F(StreamDumpTest, WhatSurvivesDamageCanBeUsed) {
  run("CONFIG SET rdbcompression no");
  add_busy_stream(client);
  const std::string payload = query("DUMP s").text;
  Random random(1);
  for (int round = 0; round < 1000; ++round) {
    std::string damaged = payload;
    damaged[random.below(damaged.size() - 10)] = static_cast<char>(random.below(round % 2 == 0 ? 8 : 256));
    if (restore_edited(damaged).is_error() || run("TYPE copy") != "+stream") continue;
    run("XADD copy MAXLEN 5 * f v");
    run("XAUTOCLAIM copy g b 0 -");
    const RespValue report = query("XINFO STREAM copy FULL");
    ASSERT_EQ(std::ssize(report["entries"].elements), report["length"].integer());
    ASSERT_EQ(restore_edited(query("DUMP copy").text).show(), "+OK");
  }
}

}  // namespace
}  // namespace dunlin
