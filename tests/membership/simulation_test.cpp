#include "membership/simulation.h"

#include <cstdlib>
#include <iostream>

namespace dunlin::cluster {
namespace {

#define ASSERT_AGREES(world) \
  ASSERT_GE((world).run_until([&] { return (world).is_agreed(); }), 0) << all_files(world)

std::string all_files(const Simulation& world) {
  std::string text;
  for (size_t node = 0; node < std::min<size_t>(world.size(), 12); ++node)
    text += fmt::format("node {}:\n{}", node, world.file(node));
  return text;
}

size_t from_environment(const char* name, size_t otherwise) {
  const char* text = std::getenv(name);
  return text ? std::stoul(text) : otherwise;
}

TEST(MembershipTest, NodesThatMeetInAChainAllLearnOfEachOtherAndPartTheirEpochs) {
  Simulation world({.nodes = 12, .is_formed = false});
  for (size_t node = 0; node < world.size(); ++node) {
    if (node > 0) world[node].meet(Simulation::address_of(node - 1));
    for (size_t slot = node; slot < kSlotCount; slot += world.size())
      world[node].edit().assign(static_cast<Slot>(slot), &world.myself(node));
  }
  ASSERT_AGREES(world);
  world.run_for(5000);
  std::set<Epoch> epochs;
  for (size_t node = 0; node < world.size(); ++node) {
    EXPECT_EQ(world[node].topology().nodes().size(), world.size());
    epochs.insert(world.myself(node).config_epoch);
  }
  EXPECT_EQ(epochs.size(), world.size());
}

TEST(MembershipTest, TheReplicaWithTheMostDataWinsAndTheOldPrimaryFollowsIt) {
  for (uint64_t seed = 0; seed < 5; ++seed) {
    Simulation world({.nodes = 9, .seed = seed});
    ASSERT_AGREES(world);
    world.partition({3});
    world.run_for(500);
    world.kill(0);
    world.heal();
    ASSERT_AGREES(world);
    EXPECT_TRUE(world.myself(6).votes()) << seed;
    world.start(0);
    ASSERT_AGREES(world);
    EXPECT_EQ(world.myself(0).head().id, world.myself(6).id);
    EXPECT_EQ(world.elections_won, 1);
  }
}

TEST(MembershipTest, AMinorityStopsTakingWritesAndElectsNobody) {
  Simulation world({.nodes = 10, .primaries = 5});
  ASSERT_AGREES(world);
  world.partition({0, 1, 7});  // node 7 is a replica of node 2
  world.run_for(3500);         // a ping is due within half the node timeout, and then has all of it
  const uint64_t before = world.writes(0) + world.writes(1);
  world.run_for(20'000);
  EXPECT_EQ(world.writes(0) + world.writes(1), before);
  EXPECT_TRUE(world.myself(7).is_replica());
  EXPECT_TRUE(world.myself(5).votes() && world.myself(6).votes() && world[5].is_up());
  world.heal();
  world.run_until(
      [&] { return world.myself(0).is_replica() || world.writes(0) + world.writes(1) != before; });
  EXPECT_TRUE(world.myself(0).is_replica());
  ASSERT_AGREES(world);
}

TEST(MembershipTest, APrimaryThatWasReplacedWhileItLoadedTakesNoWrite) {
  Simulation world({});
  ASSERT_AGREES(world);
  world.kill(0);
  const uint64_t before = world.writes(0);
  world.start(0);
  world.load_for(0, 10'000);
  ASSERT_TRUE(world.myself(3).votes());
  world.partition({0});
  world.run_for(1000);
  EXPECT_EQ(world.writes(0), before);
  world.heal();
  ASSERT_AGREES(world);
}

TEST(MembershipTest, AManualFailoverLosesNoWrite) {
  for (uint64_t seed = 0; seed < 10; ++seed) {
    Simulation world({.seed = seed});
    world.weather = {.longest_delay_millis = 150};
    ASSERT_AGREES(world);
    world.run_for(1000);
    world[3].fail_over(Membership::Failover::kOrderly);
    uint64_t acknowledged = 0;
    uint64_t inherited = 0;
    for (int millis = 0; millis < 5000 && world.myself(0).is_primary(); ++millis) {
      acknowledged = world.writes(0);
      if (world.myself(3).is_replica()) inherited = world.writes(3);
      world.run_for(1);
    }
    ASSERT_TRUE(world.myself(0).is_replica()) << seed;
    EXPECT_EQ(inherited, acknowledged) << seed;
  }
}

TEST(MembershipTest, WritesGoOnAfterAManualFailoverThatTimesOut) {
  Simulation world({.policy = {}});
  ASSERT_AGREES(world);
  world.partition({0, 3});
  world[3].fail_over(Membership::Failover::kOrderly);
  world.run_for(1000);
  const uint64_t paused_at = world.writes(0);
  world.run_for(4000);
  EXPECT_EQ(world.writes(0), paused_at);
  world.run_for(2000);
  EXPECT_GT(world.writes(0), paused_at);
  EXPECT_TRUE(world.myself(3).is_replica());
}

TEST(MembershipTest, ARetriedManualFailoverIgnoresTheOffsetOfAnEarlierPause) {
  for (int64_t cut_after = 1; cut_after <= 4; ++cut_after) {  // with pings under way, or an answer too
    Simulation world({.policy = {}});
    ASSERT_AGREES(world);
    world.partition({0, 3});
    for (const int64_t millis : {int64_t{300}, cut_after}) {
      world[3].fail_over(Membership::Failover::kOrderly);
      world.run_for(millis);
    }
    world.stalls_replication = true;
    world.partition({3});
    world.run_for(7000);
    ASSERT_GT(world.writes(0), world.writes(3));

    world.heal();
    world[3].fail_over(Membership::Failover::kOrderly);
    world.run_for(2000);
    EXPECT_TRUE(world.myself(3).is_replica()) << cut_after;
    world.stalls_replication = false;
    world.run_for(1000);
    EXPECT_TRUE(world.myself(3).votes()) << cut_after;
  }
}

TEST(MembershipTest, AManualFailoverAsksAgainWhenItsLinkBreaks) {
  Simulation world({.policy = {}});
  ASSERT_AGREES(world);
  world[3].fail_over(Membership::Failover::kOrderly);
  world.weather.fatal = 1000;
  world.run_for(10);
  world.weather.fatal = 0;
  world.run_for(2000);
  EXPECT_TRUE(world.myself(3).votes());
}

TEST(MembershipTest, ForceNeedsAMajorityAndTakeoverDoesNot) {
  Simulation world({});
  ASSERT_AGREES(world);
  world.partition({3});
  world[3].fail_over(Membership::Failover::kForced);
  world.run_for(10'000);
  EXPECT_TRUE(world.myself(3).is_replica());
  world[3].fail_over(Membership::Failover::kWithoutVotes);
  world.heal();
  ASSERT_AGREES(world);
  EXPECT_TRUE(world.myself(3).votes());
}

TEST(MembershipTest, AReplicaWithOldDataOrToldNotToDoesNotTakeOver) {
  Simulation world({.nodes = 9, .policy = {.node_timeout_millis = 1000, .validity_factor = 2}});
  world.policy(6).never_fails_over = true;
  ASSERT_AGREES(world);
  world.partition({3});
  world.run_for(5000);
  world.kill(0);
  world.heal();
  world.run_for(20'000);
  EXPECT_EQ(world.elections_won, 0);
  EXPECT_FALSE(world[1].is_up());
  world[3].fail_over(Membership::Failover::kForced);
  ASSERT_AGREES(world);
}

TEST(MembershipTest, OneSpareReplicaMovesToAPrimaryThatHasLostItsOwn) {
  Simulation world({.nodes = 8});
  ASSERT_AGREES(world);
  world.kill(5);
  world.run_for(20'000);
  ASSERT_AGREES(world);
  EXPECT_EQ(world.myself(2).replicas.size(), 2);  // with the dead one
  EXPECT_EQ(world.myself(0).replicas.size() + world.myself(1).replicas.size(), 3);
}

TEST(MembershipTest, ANodeThatOneHasForgottenIsForgottenByAllAndStaysSo) {
  Simulation world({});
  ASSERT_AGREES(world);
  world[0].forget(*world.view(0, 5));
  world.run_for(10'000);
  world.kill(5);
  world.run_for(70'000);
  for (size_t node = 0; node < 5; ++node) EXPECT_EQ(world.view(node, 5), nullptr) << node;
}

TEST(MembershipTest, EachStepOfAMoveIsSyncedBeforeItsReply) {
  Simulation world({});
  ASSERT_AGREES(world);
  const auto expect_synced = [&](size_t node) {
    EXPECT_EQ(world[node].topology().save_need(), SaveNeed::kSyncFirst);
    world[node].save_if_urgent();
    EXPECT_EQ(world[node].topology().save_need(), SaveNeed::kNone);
  };
  world[2].edit().start_move(7, {SlotMove::Direction::kImporting, world.view(2, 0)});
  expect_synced(2);
  world[0].edit().start_move(7, {SlotMove::Direction::kMigrating, world.view(0, 2)});
  expect_synced(0);
  world[0].hand_over(7, *world.view(0, 2));
  expect_synced(0);
  world[2].hand_over(7, world.myself(2));  // it has the latest epoch, and takes no new one
  ASSERT_AGREES(world);
}

TEST(MembershipTest, AMovedSlotOutlivesAFailoverOfItsSource) {
  Simulation world({});
  ASSERT_AGREES(world);
  world[1].edit().start_move(7, {SlotMove::Direction::kImporting, world.view(1, 0)});
  world.kill(0);
  ASSERT_AGREES(world);
  EXPECT_EQ(world[1].topology().moves().at(7).peer, world.view(1, 3));
  world[1].hand_over(7, world.myself(1));
  world.start(0);
  ASSERT_AGREES(world);
  EXPECT_TRUE(world.myself(1).slots().contains(7));
}

TEST(MembershipTest, APrimaryWhoseAddressAFreshNodeHasTakenIsReplaced) {
  Simulation world({});
  ASSERT_AGREES(world);
  world.kill(0);
  world.start(0, std::string(40, 'a') +
                     " :0@0 myself,master - 0 0 0 connected\nvars currentEpoch 0 lastVoteEpoch 0\n");
  EXPECT_GE(world.run_until([&] { return world.myself(3).votes() && world[1].is_up(); }), 0);
  EXPECT_TRUE(world.view(1, 0)->lacks_address);
  EXPECT_TRUE(world[0].topology().peers().empty());
}

TEST(MembershipTest, AShardRecoversWhenItsPrimaryComesBackWithAFileThatCallsItAReplica) {
  Simulation world({});
  ASSERT_AGREES(world);
  const std::string as_replica = world.file(3);
  world[3].fail_over(Membership::Failover::kOrderly);
  world.run_for(3000);
  ASSERT_TRUE(world.myself(3).votes());
  world.kill(3);
  world.start(3, as_replica);
  ASSERT_AGREES(world);
  EXPECT_TRUE(world.myself(0).votes());
}

/// Random faults, one after the other, and then calm.
void survive_storm(Simulation& world, int faults, bool has_stale_files) {
  ASSERT_AGREES(world);
  world.expects_unique_winners = !has_stale_files;
  std::vector<std::vector<std::string>> old_files(world.size());
  for (int fault = 0; fault < faults; ++fault) {
    Random& random = world.random;
    const size_t node = random.below(world.size());
    old_files[node].push_back(world.file(node));
    const uint64_t kind = random.below(8);
    if (kind == 0) {
      std::set<size_t> side;
      for (size_t count = 1 + random.below(world.size() / 2); count > 0; --count)
        side.insert(random.below(world.size()));
      world.partition(side);
    } else if (kind == 1) {
      world.heal();
    } else if (kind == 2) {
      world.weather = {.longest_delay_millis = 1 + static_cast<int64_t>(random.below(600)),
                       .lost = static_cast<unsigned>(random.below(200)),
                       .fatal = static_cast<unsigned>(random.below(30))};
    } else if (!world.is_alive(node)) {
      world.start(node, has_stale_files ? old_files[node][random.below(old_files[node].size())] : "");
    } else if (kind < 6) {
      world.kill(node);
    } else if (world.myself(node).primary) {
      world[node].fail_over(kind == 6 ? Membership::Failover::kOrderly : Membership::Failover::kForced);
    }
    world.run_for(static_cast<int64_t>(random.below(4000)));
  }
  world.heal();
  world.weather = {};
  for (size_t node = 0; node < world.size(); ++node) {
    if (!world.is_alive(node)) world.start(node);
  }
  ASSERT_AGREES(world);
  for (size_t node = 0; node < world.size(); ++node) EXPECT_TRUE(world[node].topology().check_invariants());
}

/// No replica is ever too old, so that every shard that has a node can recover.
const Policy kStormPolicy{.node_timeout_millis = 2000, .validity_factor = 0};

// DUNLIN_STORMS asks for more seeds.
TEST(MembershipTest, AllAgreeAfterPartitionsDelaysLossesAndRestarts) {
  size_t elections = 0;
  for (uint64_t seed = 0; seed < from_environment("DUNLIN_STORMS", 8) && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    Simulation world(
        {.nodes = 6 + seed % 7, .primaries = 3 + seed % 2, .seed = seed, .policy = kStormPolicy});
    survive_storm(world, 30, false);
    elections += world.elections_won;
  }
  EXPECT_GT(elections, 8);
}

TEST(MembershipTest, AllAgreeAfterNodesCameBackWithOldFiles) {
  for (uint64_t seed = 0; seed < from_environment("DUNLIN_STORMS", 8) && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    Simulation world({.nodes = 6 + seed % 7, .seed = seed, .policy = kStormPolicy});
    survive_storm(world, 30, true);
  }
}

TEST(MembershipTest, AHundredNodesAgreeAfterAPartitionAndRestarts) {
  Simulation world({.nodes = 100, .primaries = 50, .policy = {.node_timeout_millis = 5000}});
  ASSERT_AGREES(world);
  world.weather = {.longest_delay_millis = 50, .lost = 10, .fatal = 1};
  world.partition({0, 1, 2, 60, 61});
  const std::string stale = world.file(3);
  world.kill(3);
  ASSERT_GE(world.run_until([&] { return world.elections_won == 4; }), 0);
  EXPECT_FALSE(world[0].is_up());
  world.heal();
  world.start(3, stale);
  ASSERT_AGREES(world);
}

// The figures of docs/cluster-protocol.md. DUNLIN_SIMULATED_NODES asks for another size.
TEST(MembershipTest, FailsOverSoonAfterTheNodeTimeoutOnLittleTraffic) {
  constexpr int64_t kQuietSeconds = 15;
  const size_t nodes = from_environment("DUNLIN_SIMULATED_NODES", 6);
  Simulation world({.nodes = nodes, .primaries = nodes / 2, .policy = {}});
  world.run_for(8000);
  ASSERT_AGREES(world);
  const uint64_t before = world.bytes_sent;
  world.run_for(kQuietSeconds * 1000);
  const uint64_t traffic = (world.bytes_sent - before) / kQuietSeconds / nodes;
  world.kill(0);
  const int64_t millis = world.run_until([&] { return world.elections_won == 1 && world.is_agreed(); });
  std::cout << fmt::format("{} nodes: {} ms to fail over, {} bytes a second from each\n", nodes, millis,
                           traffic);
  EXPECT_GT(millis, 15'000);
  EXPECT_LT(millis, 25'000);
}

}  // namespace
}  // namespace dunlin::cluster
