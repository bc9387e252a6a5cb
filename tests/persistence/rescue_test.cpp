// An AOF that must go on while other work is stuck, or while its increment cannot be written.

#include <climits>

#include "persistence/disk_rig.h"

namespace dunlin {
namespace {

void outgrow_the_increment(DiskRig& rig, FaultyFiles& files, NumberWriter& writer) {
  writer.push(rig);
  files.limit_file_size(1000);
  TestClient(rig.instance.core()).query_words({"SET", "padding", std::string(1000, 'x')});
  ASSERT_EQ(rig.info("aof_last_write_status"), "err");
}

TEST_F(DiskFaultTest, ASyncNeedsNoLaneButItsOwn) {
  DiskRig rig(files, "appendonly yes");
  rig.run("SET a 1");
  rig.advance(1000);
  const AppendLog& log = rig.instance.persistence().append_log;
  for (const Lane lane : {Lane::kFreeing, Lane::kClosing, Lane::kResolving}) rig.background.finish_lane(lane);
  EXPECT_LT(log.durable_position(), log.position());
  rig.background.finish_lane(Lane::kSyncing);
  EXPECT_EQ(log.durable_position(), log.position());
}

TEST_F(DiskFaultTest, ARewriteReplacesAnIncrementThatCannotBeWritten) {
  for (const std::string_view sync : {"always", "everysec", "no"}) {
    SCOPED_TRACE(sync);
    const EnteredFolder own_folder;
    FaultyFiles own_files;
    NumberWriter writer(own_files);
    DiskRig rig(own_files, fmt::format("appendonly yes\nappendfsync {}\nenable-debug-command yes", sync));
    TestClient other(rig.instance.core());
    other.run("SELECT 3");
    other.run("SET brief v PX 50");
    outgrow_the_increment(rig, own_files, writer);
    EXPECT_FALSE(writer.push(rig));

    EXPECT_EQ(rig.run("BGREWRITEAOF"), "+Background append only file rewriting started");
    rig.advance(60);  // expiry goes on while writes are refused
    rig.await_child();
    EXPECT_EQ(rig.info("aof_last_write_status"), "ok");
    const AppendLog& log = rig.instance.persistence().append_log;
    EXPECT_EQ(log.durable_position(), log.position());
    EXPECT_TRUE(read_text("appendonlydir/appendonly.aof.2.incr.aof").contains("brief"));
    EXPECT_EQ(files_below(own_folder.path()).size(), 3);

    EXPECT_TRUE(writer.push(rig));
    EXPECT_EQ(rig.run("DEBUG LOADAOF"), "+OK");
    EXPECT_EQ(rig.run("LRANGE numbers 0 -1"), "['1', '3']");
    EXPECT_EQ(rig.run("STRLEN padding"), "1000");
  }
}

TEST_F(DiskFaultTest, WritesAfterARescueThatIsNoLongerNeededAreKept) {
  for (const bool ticks_first : {false, true}) {
    const EnteredFolder own_folder;
    FaultyFiles own_files;
    NumberWriter writer(own_files);
    DiskRig rig(own_files, kAlwaysSynced);
    outgrow_the_increment(rig, own_files, writer);
    rig.run("BGREWRITEAOF");
    if (!ticks_first) rig.await_child();
    own_files.limit_file_size(UINT64_MAX);
    for (int tick = 0; tick < 3; ++tick) {
      rig.advance(100);
      EXPECT_TRUE(writer.push(rig));
    }
    rig.await_child();
    EXPECT_TRUE(writer.push(rig));
    EXPECT_EQ(rig.info("aof_last_bgrewrite_status"), "ok");
    EXPECT_TRUE(read_text("appendonlydir/appendonly.aof.manifest").contains("2.base"));
    writer.expect_nothing_lost_at(own_files.moment());
  }
}

/// Fails `count` steps of a rescue from `first` on, and tells whether it got that far.
bool survive_failure_in_rescue(int first, int count) {
  SCOPED_TRACE(fmt::format("{} failures from step {}", count, first));
  const EnteredFolder folder;
  FaultyFiles files;
  NumberWriter writer(files);
  DiskRig rig(files, kAlwaysSynced);
  outgrow_the_increment(rig, files, writer);
  const size_t began = files.moment();
  first += files.steps();
  files.fail_steps(first, count);
  rig.run("BGREWRITEAOF");
  rig.await_child();
  writer.push(rig);
  const bool was_reached = files.steps() > first;
  files.heal();
  rig.run("BGREWRITEAOF");
  rig.await_child();
  EXPECT_TRUE(writer.push(rig));
  for (size_t moment = began; moment <= files.moment(); ++moment) writer.expect_nothing_lost_at(moment);
  return was_reached;
}

TEST_F(DiskFaultTest, AFailureOrPowerLossAtAnyStepOfARescueLosesNoConfirmedWrite) {
  for (const int count : {1, INT_MAX / 2}) {
    int first = 0;
    while (survive_failure_in_rescue(first, count) && !HasFailure()) ++first;
    EXPECT_GT(first, 10);
  }
}

}  // namespace
}  // namespace dunlin
