// Power loss, a full disk and a slow one, on a file system that the test controls.

#include <climits>
#include <set>

#include "persistence/disk_rig.h"

namespace dunlin {
namespace {

TEST_F(DiskFaultTest, PowerLossAtAnyStepLosesNoConfirmedWrite) {
  NumberWriter writer(files);
  for (const std::string_view base : {"yes", "no"}) {
    DiskRig rig(files, fmt::format("{}\naof-use-rdb-preamble {}", kAlwaysSynced, base));
    writer.work(rig, 3);
    ASSERT_EQ(rig.info("aof_rewrites") + rig.info("aof_last_bgrewrite_status"), "2ok");
  }
  for (size_t moment = 0; moment <= files.moment() && !HasFailure(); ++moment)
    writer.expect_nothing_lost_at(moment);
}

/// Fails `count` steps from `first` on, and tells whether the work got that far.
bool survive_disk_failure(int first, int count) {
  SCOPED_TRACE(fmt::format("{} failures from step {}", count, first));
  const EnteredFolder folder;
  FaultyFiles files;
  NumberWriter writer(files);
  files.fail_steps(first, count);
  auto rig = std::make_unique<DiskRig>(files, kAlwaysSynced);
  if (rig->started) {
    const char* asked = std::getenv("DUNLIN_FAULT_CHILDREN");
    writer.work(*rig, asked ? std::stoi(asked) : 1);
    EXPECT_EQ(rig->run("TYPE other"), "+none");
  }
  const bool was_reached = files.steps() > first;
  const size_t while_failing = files.moment();
  files.heal();
  if (!rig->started) rig = std::make_unique<DiskRig>(files, kAlwaysSynced);
  rig->advance(60'000);
  rig->await_child();
  EXPECT_TRUE(writer.push(*rig));
  rig.reset();
  writer.expect_nothing_lost_at(while_failing);
  writer.expect_nothing_lost_at(files.moment());
  return was_reached;
}

TEST_F(DiskFaultTest, AFailureAtAnyStepLosesNoConfirmedWriteAndHeals) {
  for (const int count : {1, INT_MAX}) {
    int first = 0;
    while (survive_disk_failure(first, count) && !HasFailure()) ++first;
    EXPECT_GT(first, 35);
  }
}

TEST_F(DiskFaultTest, ASnapshotIsTheOldOrTheNewAtAnyStep) {
  DiskRig rig(files, "");
  rig.run("SET k old");
  const int before_save = files.steps();
  rig.run("SAVE");
  const int steps_per_save = files.steps() - before_save;
  const size_t first_saved = files.moment();
  std::set<std::string> whole{read_text("dump.rdb")};
  rig.run("SET k new");
  for (int step = 0; step < steps_per_save; ++step) {
    files.fail_steps(files.steps() + step, 1);
    EXPECT_TRUE(rig.run("SAVE").starts_with("-ERR The snapshot was not saved")) << step;
    EXPECT_EQ(files_below(folder.path()).size(), 1);
    if (step == steps_per_save - 1) whole.insert(read_text("dump.rdb"));  // only the folder's sync failed
  }
  EXPECT_EQ(rig.run("SAVE"), "+OK");
  whole.insert(read_text("dump.rdb"));
  for (size_t moment = first_saved; moment <= files.moment(); ++moment) {
    for (DiskImage& image : files.images_at(moment)) EXPECT_TRUE(whole.contains(image["dump.rdb"])) << moment;
  }
  EXPECT_EQ(files.images_at(files.moment())[0].at("dump.rdb"), read_text("dump.rdb"));
}

TEST_F(DiskFaultTest, AlwaysSyncsOnceForAllClientsOfATurn) {
  DiskRig rig(files, kAlwaysSynced);
  Core& core = rig.instance.core();
  std::deque<TestClient> clients;
  const int syncs = files.syncs();
  const std::string_view args[] = {"INCR", "n"};
  for (int i = 0; i < 5; ++i)
    core.engine.execute(clients.emplace_back(core).state(), {args, core.commands.find(args)});
  const AppendLog& log = rig.instance.persistence().append_log;
  EXPECT_LT(log.durable_position(), log.position());
  core.events.before_send();
  EXPECT_EQ(log.durable_position(), log.position());
  rig.run("GET n");
  EXPECT_EQ(files.syncs(), syncs + 1);
}

TEST_F(DiskFaultTest, UnderAlwaysAWriteThatCannotBeSyncedGetsNoReply) {
  DiskRig rig(files, kAlwaysSynced);
  TestClient reader(rig.instance.core());
  files.fill_disk();
  EXPECT_EQ(rig.run("SET k v"), "");
  EXPECT_REPLY_TO(reader, "SET k w", "-MISCONF Errors writing to the AOF file: ...");
  EXPECT_REPLY_TO(reader, "GET k", "'v'");
}

TEST_F(DiskFaultTest, AFullDiskRefusesWritesAndKeepsWhatItCouldNotWrite) {
  DiskRig rig(files, "appendonly yes\nenable-debug-command yes");
  files.fill_disk();
  EXPECT_EQ(rig.run("INCR n"), "1");
  rig.advance(1000);
  EXPECT_TRUE(rig.run("INCR n").contains("No space left on device"));
  EXPECT_EQ(rig.info("aof_last_write_status"), "err");
  EXPECT_EQ(rig.run("BGREWRITEAOF"), "+Background append only file rewriting started");
  rig.await_child();
  EXPECT_EQ(rig.info("aof_last_bgrewrite_status"), "err");
  EXPECT_TRUE(rig.run("SHUTDOWN").starts_with("-ERR Errors trying to SHUTDOWN"));
  EXPECT_EQ(read_text("appendonlydir/appendonly.aof.1.incr.aof"), "");

  files.heal();
  rig.advance(100);
  EXPECT_EQ(rig.run("INCR n"), "2");
  EXPECT_EQ(rig.run("DEBUG LOADAOF"), "+OK");
  EXPECT_EQ(rig.run("GET n"), "'2'");
}

TEST_F(DiskFaultTest, AFailedSyncIsRepairedByARewriteNotByAnotherSync) {
  DiskRig rig(files, "appendonly yes");
  NumberWriter writer(files);
  writer.push(rig);
  files.fail_steps(files.steps(), 1);
  rig.advance(1000);
  rig.background.finish_all();
  const AppendLog& log = rig.instance.persistence().append_log;
  EXPECT_LT(log.durable_position(), log.position());
  EXPECT_FALSE(writer.push(rig));

  rig.advance(100);
  EXPECT_EQ(rig.info("aof_rewrite_in_progress"), "1");
  EXPECT_FALSE(writer.push(rig));
  rig.await_child();
  EXPECT_EQ(log.durable_position(), log.position());
  EXPECT_EQ(rig.info("aof_last_write_status"), "ok");
  writer.expect_nothing_lost_at(files.moment());
}

TEST_F(DiskFaultTest, WhileASyncHangsReadsGoOnAndWritersWaitOnlyPastTheLimit) {
  DiskRig rig(files,
              "appendonly yes\naof-max-unwritten 2mb\nauto-aof-rewrite-min-size 0\nenable-debug-command yes");
  rig.run("CONFIG SET auto-aof-rewrite-percentage 0");
  rig.run("SET a 1");
  rig.advance(1000);  // the sync starts, and nobody finishes it
  rig.run("CONFIG SET auto-aof-rewrite-percentage 1");
  const int steps = files.steps();
  TestClient writer(rig.instance.core());
  EXPECT_REPLY_TO(writer, "SET b 2", "+OK");
  rig.advance(5000);
  EXPECT_EQ(writer.query_words({"SET", "big", std::string(2 << 20, 'x')}).show(), "+OK");
  EXPECT_REPLY_TO(writer, "SET c 3", "");
  EXPECT_EQ(rig.run("MGET a b c"), "['1', '2', nil]");
  for (const char* request : {"PUBLISH news hello", "SPUBLISH news hello", "PFCOUNT visitors"})
    EXPECT_EQ(rig.run(request), "0") << request;
  EXPECT_EQ(rig.run("EVAL 'return 1' 0"), "");
  TestClient publisher(rig.instance.core());
  publisher.run("MULTI");
  publisher.run("PUBLISH news hello");
  EXPECT_REPLY_TO(publisher, "EXEC", "[0]");
  EXPECT_EQ(rig.run("BGREWRITEAOF"), "+Background append only file rewriting scheduled");
  EXPECT_EQ(files.steps(), steps);

  rig.background.finish_all();
  EXPECT_EQ(writer.received(), "+OK");
  EXPECT_EQ(rig.info("aof_delayed_fsync"), "1");
  EXPECT_EQ(rig.run("DEBUG LOADAOF"), "+OK");
  EXPECT_EQ(rig.run("EXISTS a b c big"), "4");
}

TEST_F(DiskFaultTest, ABigBacklogIsWrittenOffTheLoop) {
  DiskRig rig(files, "appendonly yes");
  rig.run("SET a 1");
  rig.advance(1000);
  TestClient(rig.instance.core()).query_words({"SET", "big", std::string(2 << 20, 'x')});
  rig.background.finish_all();
  const AppendLog& log = rig.instance.persistence().append_log;
  EXPECT_EQ(log.durable_position(), log.position());
}

TEST_F(DiskFaultTest, ABigBacklogIsNotSyncedAgainstTheSettings) {
  DiskRig rig(files, "appendonly yes\nno-appendfsync-on-rewrite yes\nrdb-key-save-delay 100000000");
  rig.run("SET a 1");
  rig.advance(1000);
  const int syncs = files.syncs();
  rig.run("BGSAVE");
  TestClient(rig.instance.core()).query_words({"SET", "big", std::string(2 << 20, 'x')});
  rig.background.finish_all();
  EXPECT_EQ(rig.info("aof_buffer_length"), "0");
  EXPECT_EQ(files.syncs(), syncs + 1);
  const AppendLog& log = rig.instance.persistence().append_log;
  EXPECT_LT(log.durable_position(), log.position());
}

TEST_F(DiskFaultTest, UnderEverysecARewriteSyncsNothingOnTheLoop) {
  DiskRig rig(files, "appendonly yes\nenable-debug-command yes");
  const auto manifest = [] { return read_text("appendonlydir/appendonly.aof.manifest"); };
  const std::string first = manifest();
  rig.run("INCR n");
  rig.advance(1000);  // a sync starts, and hangs
  rig.run("INCR n");
  EXPECT_EQ(rig.run("BGREWRITEAOF"), "+Background append only file rewriting started");
  EXPECT_EQ(rig.run("INCR n"), "3");
  await_child_of(rig.instance);
  EXPECT_EQ(manifest(), first);
  EXPECT_EQ(rig.info("aof_rewrite_in_progress"), "1");
  rig.background.finish_all();
  EXPECT_TRUE(manifest().starts_with("file appendonly.aof.2.base"));

  rig.run("BGREWRITEAOF");
  rig.background.finish_all();
  await_child_of(rig.instance);
  EXPECT_EQ(rig.run("INCR n"), "4");
  EXPECT_TRUE(manifest().starts_with("file appendonly.aof.2.base"));
  EXPECT_EQ(rig.run("DEBUG LOADAOF"), "+OK");
  EXPECT_TRUE(manifest().starts_with("file appendonly.aof.3.base"));
  EXPECT_EQ(rig.run("GET n"), "'4'");
}

/// As survive_disk_failure(), with writes that gather behind each job.
bool survive_failure_behind_jobs(int first, int count) {
  SCOPED_TRACE(fmt::format("{} failures from step {}", count, first));
  const EnteredFolder folder;
  FaultyFiles files;
  NumberWriter writer(files);
  auto rig = std::make_unique<DiskRig>(files, "appendonly yes");
  first += files.steps();
  files.fail_steps(first, count);
  writer.push(*rig);
  rig->advance(1000);
  writer.push(*rig);
  rig->run("BGREWRITEAOF");
  writer.push(*rig);
  if (first % 2 == 0) rig->background.finish_all();
  await_child_of(rig->instance);
  writer.push(*rig);
  rig->background.finish_all();
  const bool was_reached = files.steps() > first;
  files.heal();
  rig->advance(60'000);
  rig->await_child();
  EXPECT_TRUE(writer.push(*rig));
  EXPECT_EQ(rig->run("CONFIG SET appendonly no"), "+OK");
  rig.reset();
  writer.expect_nothing_lost_at(files.moment());
  return was_reached;
}

TEST_F(DiskFaultTest, UnderEverysecAFailureAtAnyStepOfARewriteLosesNothingOnceItHeals) {
  for (const int count : {1, INT_MAX / 2}) {
    int first = 0;
    while (survive_failure_behind_jobs(first, count) && !HasFailure()) ++first;
    EXPECT_GT(first, 15);
  }
}

TEST_F(DiskFaultTest, ARewriteStartsEvenIfEveryTickFindsASyncRunning) {
  DiskRig rig(files, "appendonly yes\nauto-aof-rewrite-min-size 1kb");
  for (int second = 0; second < 3; ++second) {
    TestClient(rig.instance.core()).query_words({"SET", "k", std::string(2000, 'x')});
    rig.advance(1000);
    rig.background.finish_all();
  }
  EXPECT_NE(rig.info("aof_rewrites"), "0");
}

TEST_F(DiskFaultTest, SyncsOnlyAsOftenAsTheSettingSays) {
  for (const auto& [setting, expected] : {std::pair{"everysec", 3}, {"no", 0}, {"always", 30}}) {
    DiskRig rig(files, fmt::format("appendonly yes\nappendfsync {}", setting));
    const int syncs = files.syncs();
    for (int i = 0; i < 30; ++i) {
      rig.run("INCR n");
      rig.background.finish_all();
      if (i < 29) rig.advance(100);
    }
    EXPECT_EQ(files.syncs() - syncs, expected) << setting;
  }
}

}  // namespace
}  // namespace dunlin
