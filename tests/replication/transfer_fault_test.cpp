// A replica whose primary is played by the test, and breaks off or sends damaged data.

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <sys/socket.h>

#include "dunlin/net/socket.h"
#include "replication/links.h"

namespace dunlin {
namespace {

const std::string kPlayedId(40, 'a');
const std::string kPlayedMark(40, 'm');

class PlayedPrimary {
 public:
  int port() const { return port_; }

  /// Takes the next connection through the handshake, and returns its PSYNC.
  std::string accept_replica() {
    EXPECT_TRUE(eventually([this] {
      link_ = FileDescriptor(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
      return link_.is_open();
    }));
    for (std::string input; true;) {
      char bytes[256];
      const ssize_t got = recv(link_.get(), bytes, sizeof bytes, 0);
      if (got <= 0) return "the link was closed";
      input.append(bytes, got);
      std::string_view rest = input;
      const auto request = RespValue::take(rest);
      if (!request) continue;
      if (request->elements[0].text == "PSYNC") return request->show();
      send("+OK\r\n");
      input.clear();
    }
  }
  void send(std::string_view bytes) const { ::send(link_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL); }
  void announce_full_sync() const { send(fmt::format("+FULLRESYNC {} 100\r\n\n", kPlayedId)); }
  void hang_up() { link_.close(); }

 private:
  int port_ = free_port();
  FileDescriptor listener_ = std::move(*listen_on_tcp("127.0.0.1", port_, 8));
  FileDescriptor link_;
};

class TransferFaultTest : public testing::TestWithParam<std::string> {
 protected:
  TransferFaultTest() {
    client.run("SET new 'the new value'");
    client.run("SAVE");
    rdb = read_text(replica.folder() + "/dump.rdb");
    client.run("RENAME new old");
  }

  /// Starts a try at once, where the replica by itself would wait a second.
  void start_full_sync() {
    client.run("REPLICAOF NO ONE");
    client.run(fmt::format("REPLICAOF 127.0.0.1 {}", primary.port()));
    primary.accept_replica();
    primary.announce_full_sync();
  }

  void expect_old_data_after(const std::string& transfer) {
    client.run("DEBUG PAUSE-CRON 1");  // so that it does not try again by itself
    start_full_sync();
    primary.send(transfer);
    ASSERT_TRUE(eventually([this] { return client.query("ROLE").elements[3].text != "handshake"; }));
    primary.hang_up();
    ASSERT_TRUE(eventually([this] { return client.query("ROLE").elements[3].text == "connect"; }));
    EXPECT_REPLY("KEYS *", "['old']");
  }

  PlayedPrimary primary;
  ServerProcess replica{{.flags = kQuickFlags + "--repl-diskless-load " + GetParam()}};
  SocketClient client = replica.connect();
  std::string rdb;
};

TEST_P(TransferFaultTest, LeavesTheOldDataAndIsRetried) {
  std::string damaged = rdb;
  damaged[damaged.find("new value")] = 'N';
  expect_old_data_after(fmt::format("${}\r\n{}", rdb.size(), damaged));
  expect_old_data_after(fmt::format("${}\r\n{}", rdb.size(), rdb.substr(0, rdb.size() - 3)));
  expect_old_data_after(fmt::format("$EOF:{0}\r\n{1}{0}", kPlayedMark, damaged));
  expect_old_data_after(fmt::format("$EOF:{}\r\n{}", kPlayedMark, rdb));
  expect_old_data_after("$-5\r\n");
  expect_old_data_after("-ERR out of luck\r\n");
  EXPECT_EQ(files_below(replica.folder()), Words{replica.folder() + "/dump.rdb"});

  client.run("DEBUG PAUSE-CRON 0");
  primary.accept_replica();
  primary.announce_full_sync();
  for (const char byte : fmt::format("$EOF:{0}\r\n{1}{0}", kPlayedMark, rdb)) primary.send({&byte, 1});
  ASSERT_TRUE(shows(client, "master_link_status", "up"));
  EXPECT_REPLY("KEYS *", "['new']");
}

TEST_P(TransferFaultTest, ResumesBeforeATransactionThatWasCutShort) {
  const std::string write = encode_request({"INCR", "n"});
  const std::string opening = encode_request({"MULTI"}) + write;
  start_full_sync();
  primary.send(fmt::format("${}\r\n{}{}{}", rdb.size(), rdb, write, opening));
  ASSERT_TRUE(shows(client, "slave_read_repl_offset", std::to_string(100 + write.size() + opening.size())));
  primary.hang_up();
  EXPECT_EQ(primary.accept_replica(), fmt::format("['PSYNC', '{}', '{}']", kPlayedId, 101 + write.size()));
  primary.send("+CONTINUE\r\n" + opening + encode_request({"EXEC"}));
  EXPECT_TRUE(eventually([this] { return client.run("GET n") == "'2'"; }));

  // A second full sync in the same history, of which only a part arrives.
  primary.hang_up();
  primary.accept_replica();
  primary.announce_full_sync();
  primary.send(fmt::format("${}\r\nREDIS", rdb.size()));
  ASSERT_TRUE(shows(client, "master_sync_read_bytes", "5"));
  EXPECT_EQ(client.info("async_loading"), GetParam() == "swapdb" ? "1" : "0");
  EXPECT_REPLY("GET n", "'2'");
  client.run("CONFIG SET repl-timeout 1");
  EXPECT_TRUE(logs(replica, "for longer than 'repl-timeout'"));
  EXPECT_REPLY("GET n", "'2'");
}

TEST_P(TransferFaultTest, ScriptsCanBeKilledAndSignalsAreHeardDuringATransfer) {
  client.run("CONFIG SET busy-reply-threshold 1");
  start_full_sync();
  primary.send(fmt::format("${}\r\n{}", rdb.size(), rdb));
  ASSERT_TRUE(shows(client, "master_link_status", "up"));
  primary.hang_up();
  primary.accept_replica();
  primary.announce_full_sync();
  primary.send(fmt::format("${}\r\nREDIS", rdb.size()));
  ASSERT_TRUE(shows(client, "master_sync_read_bytes", "5"));

  client.run("CONFIG SET replica-read-only no");
  SocketClient scripting = replica.connect();
  scripting.send("BLPOP queue 0");
  ASSERT_TRUE(shows(client, "blocked_clients", "1"));
  EXPECT_REPLY("RPUSH queue a", "1");
  EXPECT_EQ(scripting.read().show(), "['queue', 'a']");
  EXPECT_TRUE(
      client.query_words({"FUNCTION", "LOAD", "#!lua name=x\nwhile true do end"}).text.contains("timeout"));

  scripting.send("EVAL \"while true do end\" 0");
  ASSERT_TRUE(eventually([this] { return client.run("SCRIPT KILL") == "+OK"; }));
  EXPECT_TRUE(scripting.read().text.contains("Script killed"));
  client.run("CONFIG SET repl-timeout 100000");
  EXPECT_EQ(replica.process().stop(SIGTERM), 0);
  EXPECT_EQ(files_below(replica.folder()), Words{replica.folder() + "/dump.rdb"});
}

TEST_P(TransferFaultTest, AllThatArrivedIsAppliedAfterThePrimaryHasGone) {
  start_full_sync();
  primary.send(fmt::format("${}\r\n{}", rdb.size(), rdb));
  ASSERT_TRUE(shows(client, "master_link_status", "up"));
  std::string writes = encode_request({"SETRANGE", "bits", "500000", "x"});
  for (int i = 0; i < 100; ++i) {
    for (const char* line : {"BITOP NOT copy bits", "INCR n", "REPLCONF GETACK *"})
      writes += encode_request(words_of(line));
  }
  {
    const Frozen frozen(replica);
    primary.send(writes);
    primary.hang_up();
  }
  ASSERT_TRUE(shows(client, "master_link_status", "down"));
  EXPECT_REPLY("GET n", "'100'");
}

TEST_P(TransferFaultTest, AStreamInAMissingDatabaseLeavesTheOldData) {
  const std::string fields = fmt::format(
      "\xfa\x07repl-id\x28{}\xfa\x0brepl-offset\x03{}\xfa\x0erepl-stream-db\x02{}", kPlayedId, 100, 20);
  const std::string empty = "REDIS0004" + fields + "\xff";
  expect_old_data_after(fmt::format("${}\r\n{}", empty.size(), empty));
  EXPECT_TRUE(logs(replica, "Database 20 is used"));
}

TEST_P(TransferFaultTest, NoWriteGoesToTheWrongDatabase) {
  const auto stream = [](std::initializer_list<const char*> lines) {
    std::string bytes;
    for (const char* line : lines) bytes += encode_request(words_of(line));
    return bytes;
  };
  start_full_sync();
  for (const std::string& writes :
       {stream({"SELECT 16", "FLUSHDB"}), stream({"MULTI", "SELECT 16", "FLUSHDB", "EXEC"})}) {
    primary.send(fmt::format("${}\r\n{}{}", rdb.size(), rdb, writes));
    ASSERT_EQ(primary.accept_replica(), "['PSYNC', '?', '-1']");
    EXPECT_REPLY("KEYS *", "['new']");
    primary.announce_full_sync();
  }
  primary.send(fmt::format("${}\r\n{}{}", rdb.size(), rdb,
                           stream({"MULTI", "NO-SUCH-COMMAND", "SELECT 1", "INCR n", "EXEC", "INCR n"})));
  ASSERT_TRUE(shows(client, "master_link_status", "up"));
  client.run("SELECT 1");
  EXPECT_TRUE(eventually([this] { return client.run("GET n") == "'2'"; }));
  EXPECT_EQ(client.info("unexpected_error_replies"), "3");
}

INSTANTIATE_TEST_SUITE_P(Loads, TransferFaultTest, testing::Values("disabled", "swapdb"),
                         [](const auto& tested) { return tested.param; });

}  // namespace
}  // namespace dunlin
