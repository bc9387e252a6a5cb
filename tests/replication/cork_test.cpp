#include "dunlin/replication/cork.h"

#include <gtest/gtest.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "dunlin/base/file_descriptor.h"

namespace dunlin {
namespace {

class CorkTest : public testing::Test {
 protected:
  /// Plays one millisecond, and tells whether the socket gathers bytes in it.
  bool gathers_during(int sending_turns, int commands_per_turn) {
    ++now;
    cork.turn(link.get(), now, commands, false);
    for (int turn = 0; turn < sending_turns; ++turn)
      cork.turn(link.get(), now, commands += commands_per_turn, true);
    return gathers();
  }
  bool gathers() const {
    int value = 0;
    socklen_t size = sizeof value;
    EXPECT_EQ(getsockopt(link.get(), IPPROTO_TCP, TCP_CORK, &value, &size), 0);
    EXPECT_EQ(cork.is_set(), value != 0);
    return value != 0;
  }

  FileDescriptor link{socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)};
  Cork cork;
  UnixMillis now = 1000;
  uint64_t commands = 0;
};

TEST_F(CorkTest, GathersOnlyWhileTheServerIsBusy) {
  EXPECT_FALSE(gathers_during(10, 10));
  EXPECT_TRUE(gathers_during(10, 10));
  EXPECT_TRUE(gathers_during(0, 0));
  EXPECT_FALSE(gathers_during(10, 10));
  EXPECT_TRUE(gathers_during(10, 10));
  now += Cork::kLongestHoldMillis;
  EXPECT_FALSE(gathers_during(0, 0));
}

TEST_F(CorkTest, LeavesALoneClientAndRareWritesAlone) {
  for (int round = 0; round < 3; ++round) EXPECT_FALSE(gathers_during(30, 1));
  for (int round = 0; round < 3; ++round) EXPECT_FALSE(gathers_during(1, 500));
}

TEST_F(CorkTest, GivesWayWhenSomeoneWaits) {
  gathers_during(10, 10);
  ASSERT_TRUE(gathers_during(10, 10));
  cork.pull(link.get());
  EXPECT_FALSE(gathers());
  EXPECT_FALSE(gathers_during(10, 10));
}

}  // namespace
}  // namespace dunlin
