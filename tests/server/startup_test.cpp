#include <fmt/format.h>
#include <gtest/gtest.h>
#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <filesystem>

#include "support/process.h"

namespace dunlin {
namespace {

TEST(StartupTest, HelpAndVersion) {
  const Finished help = run_to_end({server_binary(), "--help"});
  EXPECT_EQ(help.status, 0);
  EXPECT_TRUE(help.output.starts_with("Usage: dunlin-server"));
  EXPECT_TRUE(run_to_end({server_binary(), "--version"}).output.contains(" v=7.4.1 "));
}

TEST(StartupTest, TheSampleFileStartsAServerThatLogsWhatHarnessesAwait) {
  ServerProcess server({.flags = source_path("conf/dunlin.conf")});
  SocketClient client = server.connect();
  EXPECT_REPLY("CONFIG GET protected-mode", "['protected-mode', 'yes']");
  const std::string log = server.process().output();
  const std::string pid = std::to_string(server.process().pid());
  EXPECT_TRUE(log.starts_with(pid + ":M ")) << log;
  EXPECT_LT(log.find(" PID: " + pid), log.find("* Server initialized"));
  EXPECT_LT(log.find("* Server initialized"), log.find("* Ready to accept connections"));
  EXPECT_TRUE(log.contains("* Ready to accept connections"));
}

TEST(StartupTest, AMistakeOrABusyPortStopsItWithTheReason) {
  const Finished mistaken = run_to_end({server_binary(), "--bind", "127.0.0.1", "--port", "many"});
  EXPECT_EQ(mistaken.status, 1);
  EXPECT_TRUE(mistaken.output.contains("couldn't be parsed into an integer")) << mistaken.output;
  const ServerProcess first;
  const Finished second = run_to_end(
      {server_binary(), "--bind", "127.0.0.1", "--port", std::to_string(first.port())}, first.folder());
  EXPECT_EQ(second.status, 1);
  EXPECT_TRUE(second.output.contains("Address already in use")) << second.output;
}

TEST(StartupTest, ShutdownEndsTheProcessWithoutAReply) {
  ServerProcess server;
  SocketClient client = server.connect();
  EXPECT_REPLY("SHUTDOWN SAVE NOSAVE", "-ERR syntax error");
  EXPECT_REPLY("SHUTDOWN ABORT", "-ERR No shutdown in progress.");
  client.send("SHUTDOWN NOSAVE");
  EXPECT_EQ(client.read_to_end(), "");
  EXPECT_EQ(server.process().wait(), 0);
}

TEST(StartupTest, RedisBenchmarkRunsItsDefaultSuiteWithoutComplaint) {
  const ServerProcess server;
  const Finished run = run_to_end(
      {"redis-benchmark", "-h", "127.0.0.1", "-p", std::to_string(server.port()), "-n", "200", "-q"});
  EXPECT_EQ(run.status, 0);
  EXPECT_TRUE(run.output.contains("MSET (10 keys)"));
  EXPECT_FALSE(run.output.contains("WARNING") || run.output.contains("rror")) << run.output;
}

TEST(StartupTest, WithoutThreadsItStopsAtOnceAndSaysWhatToRaise) {
  const ScratchFolder folder;
  Process server({server_binary(), "--port", "0", "--unixsocket", "socket"}, folder.path(), [] {
    for (const unsigned call : {SYS_clone, SYS_clone3}) forbid_system_call(call, Penalty::kError);
  });
  ASSERT_TRUE(eventually([&] { return !server.is_running(); }));
  EXPECT_EQ(server.wait(), 1);
  EXPECT_TRUE(server.output().contains("background threads: ")) << server.output();
  EXPECT_TRUE(server.output().contains("ulimit -u"));
}

/// The log of a start in a folder whose permissions forbid writing, even to root.
std::string log_in_read_only_folder(const std::string& flags) {
  const ScratchFolder folder;
  std::filesystem::permissions(folder.path(), std::filesystem::perms::owner_write,
                               std::filesystem::perm_options::remove);
  Process server(
      words_of(fmt::format("{} --bind 127.0.0.1 --port {} {}", server_binary(), free_port(), flags)),
      folder.path(), [] { prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, 0, 0, 0); });
  EXPECT_TRUE(logs(server, "Server initialized"));
  return server.output();
}

TEST(StartupTest, WarnsOfAFolderThatIsNotWritableOnlyIfSomethingIsSavedThere) {
  const std::pair<std::string, std::string> cases[] = {
      {"", "snapshots"},
      {"--save '' --shutdown-on-sigterm save", "snapshots"},
      {"--save '' --appendonly yes", "the AOF"},
      {fmt::format("--save '' --replicaof 127.0.0.1 {}", free_port()), "a replica's full sync"}};
  for (const auto& [flags, use] : cases) {
    const std::string log = log_in_read_only_folder(flags);
    EXPECT_TRUE(log.contains("is not writable, but is needed for " + use)) << log;
  }
  EXPECT_FALSE(log_in_read_only_folder("--save '' --shutdown-on-sigint nosave").contains("not writable"));
  ServerProcess writable({.flags = "--save 60 1"});
  EXPECT_FALSE(writable.process().output().contains("not writable"));
  EXPECT_EQ(files_below(writable.folder()), Words());
}

}  // namespace
}  // namespace dunlin
