#include <gtest/gtest.h>

#include <cmath>

#include "dunlin/base/random.h"
#include "dunlin/net/gathering.h"
#include "support/process.h"

namespace dunlin {
namespace {

struct ModelLoad {
  int clients = 50;
  /// Requests a second, without naps and with them.
  double plain_rate = 0;
  double gathered_rate = plain_rate;
  /// Whether they come at random times, or evenly.
  bool is_random = false;
};

constexpr ModelLoad kHelped{.plain_rate = 50'000, .gathered_rate = 57'000};
constexpr ModelLoad kPaced{.plain_rate = 50'000, .is_random = true};

class GatheringTest : public testing::Test {
 public:
  /// Returns the share of the requests that met naps.
  double share_gathered(const ModelLoad& load, double seconds) {
    double all = 0;
    double gathered = 0;
    for (const double end = now_ + seconds * 1e6; now_ < end; ++all) {
      const double gap = 1e6 / (gathering_.is_on() ? load.gathered_rate : load.plain_rate);
      const double uniform = static_cast<double>(random_.below(1'000'000)) / 1e6;
      now_ += load.is_random ? -gap * std::log1p(-uniform) : gap;
      gathered += gathering_.is_on() ? 1 : 0;
      Gathering::Served served;
      served.add(static_cast<int>(random_.below(load.clients)));
      gathering_.note(static_cast<int64_t>(now_), served);
    }
    return gathered / all;
  }

 private:
  Gathering gathering_;
  double now_ = 1e9;
  Random random_{1};
};

TEST_F(GatheringTest, ItSoonStaysOnWhereNapsServeMore) {
  EXPECT_GT(share_gathered(kHelped, 0.5), 0.9);
  EXPECT_GT(share_gathered(kHelped, 5), 0.99);
}

TEST_F(GatheringTest, RequestsThatComeAtTheirOwnPaceHardlyEverWait) {
  share_gathered(kPaced, 2);
  EXPECT_LT(share_gathered(kPaced, 20), 0.01);
}

TEST_F(GatheringTest, ALightLoadOrAFewClientsNeverWait) {
  EXPECT_EQ(share_gathered({.plain_rate = 15'000, .gathered_rate = 30'000}, 1), 0);
  EXPECT_EQ(share_gathered({.clients = 8, .plain_rate = 100'000, .gathered_rate = 200'000}, 1), 0);
}

TEST_F(GatheringTest, ItEndsAtOnceWhenFewClientsAreLeftAndThenStartsAfresh) {
  share_gathered(kHelped, 3);
  EXPECT_LT(share_gathered({.clients = 1, .plain_rate = 40'000}, 1), 0.01);
  EXPECT_LT(share_gathered({.plain_rate = 50'000}, 1), 0.05);
}

TEST_F(GatheringTest, ItFollowsALoadThatChangesItsKind) {
  share_gathered(kHelped, 5);
  share_gathered({.plain_rate = 50'000}, 6);
  EXPECT_LT(share_gathered({.plain_rate = 50'000}, 2), 0.02);
  share_gathered(kHelped, 6);
  EXPECT_GT(share_gathered(kHelped, 2), 0.95);
}

TEST(SpinningTest, TheLoopTurnsWithoutRequestsOnlyIfToldTo) {
  const ServerProcess server;
  SocketClient client = server.connect();
  const auto turns = [&] { return std::stoll(client.info("eventloop_cycles")); };
  EXPECT_REPLY("CONFIG GET io-spin-micros", "['io-spin-micros', '0']");
  EXPECT_REPLY("BLPOP nothing 0.05", "nil-array");
  EXPECT_LT(turns(), 100);
  EXPECT_REPLY("CONFIG SET io-spin-micros 1000000", "+OK");
  EXPECT_TRUE(
      eventually([&] { return client.run("BLPOP nothing 0.05") == "nil-array" && turns() > 20'000; }));
}

}  // namespace
}  // namespace dunlin
