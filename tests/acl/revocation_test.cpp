// What a connection has set up must stop delivering when its rights end.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "dunlin/server/core.h"
#include "support/command_test.h"
#include "support/process.h"

namespace dunlin {
namespace {

class RevocationTest : public CommandTest {
 public:
  RevocationTest() {
    run("ACL SETUSER app on nopass +@all allchannels ~app:* %W~inbox:* (%R~shared:*)");
    run("ACL SETUSER guest on nopass +@all -monitor &__redis__:invalidate ~app:public");
    app.run("HELLO 3 AUTH app any");
  }

  /// The keys that `receiver` is told of when all these are written at once.
  std::string names_heard(TestClient& receiver, std::initializer_list<std::string_view> keys) {
    run(fmt::format("MSET {} v", fmt::join(keys, " v ")));
    const std::string pushes = receiver.received();
    std::vector<std::string_view> heard;
    for (const std::string_view key : keys) {
      if (pushes.contains(fmt::format("'{}'", key))) heard.push_back(key);
    }
    EXPECT_EQ(heard.empty(), pushes.empty());
    return fmt::format("{}", fmt::join(heard, " "));
  }

  TestClient app{core()};
  TestClient other{core()};
};

TEST_F(RevocationTest, ABroadcastNamesOnlyKeysThatTheUserMayRead) {
  other.run("HELLO 3");
  for (TestClient* each : {&app, &other}) EXPECT_REPLY_TO(*each, "CLIENT TRACKING ON BCAST", "+OK");
  EXPECT_EQ(names_heard(app, {"app:1", "secret", "inbox:1", "shared:1"}), "app:1 shared:1");
  EXPECT_TRUE(other.received().contains("'secret'"));
  EXPECT_EQ(names_heard(app, {"secret"}), "");
  run("ACL SETUSER app resetkeys ~secret");
  EXPECT_EQ(names_heard(app, {"app:1", "secret"}), "secret");
  app.run("AUTH guest any");
  EXPECT_EQ(names_heard(app, {"app:public", "secret"}), "app:public");
}

TEST_F(RevocationTest, AKeyThatWasReadIsNotNamedOnceItIsForbidden) {
  app.run("CLIENT TRACKING ON");
  app.run("MGET app:1 app:2");
  run("ACL SETUSER app resetkeys ~app:2");
  EXPECT_EQ(names_heard(app, {"app:1", "app:2"}), "app:2");
}

TEST_F(RevocationTest, ARedirectionNeedsTheRightsOfBothEnds) {
  other.run("SUBSCRIBE __redis__:invalidate");
  app.run(fmt::format("CLIENT TRACKING ON BCAST REDIRECT {}", other.state().id));
  EXPECT_EQ(names_heard(other, {"app:1", "secret"}), "app:1");
  other.run("RESET");
  other.run("HELLO 3 AUTH guest any");
  EXPECT_EQ(names_heard(other, {"app:1", "app:public"}), "app:public");
  run("CONFIG SET requirepass secret");
  other.run("RESET");
  other.state().protocol = Protocol::kResp3;
  EXPECT_EQ(names_heard(other, {"app:1", "app:public"}), "");
}

TEST_F(RevocationTest, LosingMonitorClosesAMonitor) {
  app.run("MONITOR");
  run("ACL SETUSER app -get");
  EXPECT_FALSE(app.is_closing());
  run("ACL SETUSER app -@admin");
  EXPECT_TRUE(app.is_closing());
}

TEST_F(RevocationTest, LoggingInAsALesserUserEndsWhatThatUserMayNotHave) {
  app.run("SUBSCRIBE news");
  other.run("MONITOR");
  for (TestClient* each : {&app, &other}) {
    each->run("AUTH app any");
    EXPECT_FALSE(each->is_closing());
    EXPECT_REPLY_TO(*each, "AUTH guest any", "+OK...");
    EXPECT_TRUE(each->is_closing());
  }
  run("PUBLISH news hi");
  EXPECT_EQ(app.received() + other.received(), "");
}

TEST(ReplicaRevocationTest, LosingTheRightToSyncClosesAReplica) {
  const ServerProcess primary({.flags = "--repl-diskless-sync-delay 0"});
  SocketClient client = primary.connect();
  client.run("ACL SETUSER copy on >secret +psync +replconf +ping");
  const ServerProcess replica(
      {.flags =
           fmt::format("--masteruser copy --masterauth secret --replicaof 127.0.0.1 {}", primary.port())});
  SocketClient reader = replica.connect();
  ASSERT_TRUE(eventually([&] { return reader.info("master_link_status") == "up"; }));
  EXPECT_EQ(client.info("connected_clients"), "1");
  client.run("ACL SETUSER copy +get");
  EXPECT_EQ(client.info("connected_slaves"), "1");
  client.run("ACL SETUSER copy -psync");
  EXPECT_EQ(client.info("connected_slaves"), "0");
}

}  // namespace
}  // namespace dunlin
