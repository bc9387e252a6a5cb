// What a primary does with the links of its replicas.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "replication/links.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

TEST(ReplicaLinkTest, ARequestThatWantsAReplyEndsTheLink) {
  ServerProcess primary({.flags = kQuickFlags + "--repl-diskless-sync no"});
  SocketClient source = primary.connect();
  for (const char* request : {"PING", "GET k", "SET k v", "SUBSCRIBE c", "MULTI", "REPLCONF capa eof"}) {
    const SocketClient replica = primary.connect();
    replica.send("PSYNC ? -1");
    ASSERT_TRUE(eventually([&] { return source.info("slave0").contains("state=online"); }));
    for (const char* harmless : {"SYNC", "PSYNC ? -1", "REPLCONF GETACK *", "REPLCONF ACK 7"})
      replica.send(harmless);
    ASSERT_TRUE(eventually([&] { return source.info("slave0").contains("offset=7,"); }));
    replica.send(request);
    ASSERT_TRUE(shows(source, "connected_slaves", "0")) << request;
  }
  EXPECT_TRUE(logs(primary, "cannot carry the reply to 'ping'"));
  EXPECT_REPLY_TO(source, "DBSIZE", "0");
}

TEST(ReplicaLinkTest, WhatIsKeptForOneReplicasFullSyncLetsAnotherResume) {
  const ServerProcess primary({.flags = kQuickFlags + "--repl-backlog-size 16kb"});
  SocketClient source = primary.connect();
  source.run("SET k v");
  source.run("CONFIG SET rdb-key-save-delay 100000000");
  SocketClient syncing = primary.connect();
  syncing.send("PSYNC ? -1");
  ASSERT_TRUE(shows(source, "rdb_bgsave_in_progress", "1"));
  source.query_words({"SET", "k", std::string(300'000, 'x')});
  EXPECT_GT(std::stoi(source.info("repl_backlog_histlen")), 300'000);

  const std::string resume = fmt::format("PSYNC {} 1", source.info("master_replid"));
  EXPECT_EQ(primary.connect().run(resume), "+CONTINUE");
  syncing.close();
  EXPECT_TRUE(eventually([&] { return std::stoi(source.info("repl_backlog_histlen")) < 40'000; }));
  const SocketClient late = primary.connect();
  late.send(resume);
  EXPECT_TRUE(shows(source, "sync_partial_err", "1"));
}

TEST(ReplicaLinkTest, FlushAllStartsAFullSyncAfresh) {
  for (const char* flag : {"--repl-diskless-sync yes", "--repl-diskless-sync no"}) {
    const ServerProcess primary({.flags = kQuickFlags + flag});
    SocketClient source = primary.connect();
    source.run("SET k v");
    source.run("CONFIG SET rdb-key-save-delay 100000000");
    const ServerProcess replica({.flags = replica_flags(primary)});
    SocketClient copy = replica.connect();
    ASSERT_TRUE(shows(source, "rdb_bgsave_in_progress", "1"));
    source.run("FLUSHALL");
    ASSERT_TRUE(catches_up(copy, source));
    EXPECT_EQ(source.info("sync_full"), "2");
  }
}

}  // namespace
}  // namespace dunlin
