// The settings that act on the process.

#include "support/process.h"

#include <gtest/gtest.h>
#include <sched.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>

#include <array>

#include "dunlin/base/file_system.h"
#include "dunlin/base/text.h"
#include "support/commands_run.h"

namespace dunlin {
namespace {

std::string proc_file(int pid, std::string_view name) {
  return std::string(trim(read_text(fmt::format("/proc/{}/{}", pid, name))));
}

Finished start_with(const Words& options, int port = free_port()) {
  const ScratchFolder folder;
  Words argv = {server_binary(), "--bind", "127.0.0.1", "--port", std::to_string(port), "--save", ""};
  argv.insert(argv.end(), options.begin(), options.end());
  return run_to_end(argv, folder.path());
}

TEST(ProcessTest, ADaemonListensOnceItsStarterEndsAndRemovesItsPidFile) {
  const ScratchFolder folder;
  const int port = free_port();
  const Words options = {"--daemonize", "yes", "--dir",     folder.path(),
                         "--pidfile",   "pid", "--logfile", "log"};
  ASSERT_EQ(start_with(options, port).status, 0);
  SocketClient client(port);
  const std::string pid = client.info("process_id");
  EXPECT_EQ(getsid(std::stoi(pid)), std::stoi(pid));
  EXPECT_REPLY("FLUSHALL ASYNC", "+OK");

  EXPECT_EQ(start_with(options, port).status, 1);
  EXPECT_EQ(read_text(folder / "pid"), pid + '\n');

  ASSERT_EQ(rename((folder / "log").c_str(), (folder / "log.1").c_str()), 0);
  kill(std::stoi(pid), SIGTERM);
  EXPECT_TRUE(eventually([&] { return !system_files().exists(folder / "pid"); }));
  EXPECT_TRUE(read_text(folder / "log.1").contains("Address already in use"));
  EXPECT_TRUE(read_text(folder / "log").contains("Received SIGTERM"));
}

TEST(ProcessTest, TheStarterOfADaemonFailsIfTheDataDoesNotLoad) {
  const ScratchFolder folder;
  write_text(folder / "dump.rdb", "REDIS0009 and then nonsense");
  const Finished starter =
      start_with({"--daemonize", "yes", "--dir", folder.path(), "--pidfile", "pid"}, free_port());
  EXPECT_EQ(starter.status, 1);
  EXPECT_TRUE(starter.output.contains("dump.rdb")) << starter.output;
  EXPECT_FALSE(system_files().exists(folder / "pid"));
}

TEST(ProcessTest, SystemdHearsOfEachStageAndNoDaemonIsForked) {
  const ScratchFolder folder;
  const std::string path = folder / "notify";
  const FileDescriptor systemd(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  ASSERT_TRUE(systemd.is_open());
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  // NOLINTNEXTLINE(clang-analyzer-unix.StdCLibraryFunctions): it does not follow ASSERT_TRUE
  ASSERT_EQ(bind(systemd.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
  ServerProcess server({.flags = "--supervised auto --daemonize yes",
                        .prepare = [&] { setenv("NOTIFY_SOCKET", path.c_str(), 1); }});
  EXPECT_EQ(server.connect().info("process_supervised"), "systemd");
  EXPECT_EQ(server.process().stop(SIGTERM), 0);
  std::string heard;
  std::array<char, 256> message{};
  for (ssize_t size = 0; (size = recv(systemd.get(), message.data(), message.size(), MSG_DONTWAIT)) > 0;)
    heard.append(message.data(), size).push_back('\n');
  EXPECT_EQ(heard, "STATUS=Loading\nSTATUS=Ready to accept connections\nREADY=1\nSTOPPING=1\n");
}

TEST(ProcessTest, APromotionOutlastsAReplicaofInAnIncludedFile) {
  const ScratchFolder folder;
  write_text(folder / "inner.conf", fmt::format("replicaof 127.0.0.1 {}", free_port()));
  write_text(folder / "main.conf", "include " + folder / "inner.conf");
  const ServerOptions options{.flags = folder / "main.conf", .folder = folder.path()};
  {
    const ServerProcess server(options);
    SocketClient client = server.connect();
    EXPECT_REPLY("REPLICAOF NO ONE", "+OK");
    EXPECT_REPLY("CONFIG REWRITE", "+OK");
    note_commands_run(client);
  }
  EXPECT_EQ(ServerProcess(options).connect().info("role"), "master");
}

TEST(ProcessTest, SavesWithTheStandardDescriptorsClosed) {
  const ServerProcess server({.prepare = [] {
    for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) close(descriptor);
  }});
  SocketClient client = server.connect();
  client.run("BGSAVE");
  ASSERT_TRUE(shows(client, "rdb_bgsave_in_progress", "0"));
  EXPECT_EQ(client.info("rdb_last_bgsave_status"), "ok");
}

TEST(ProcessTest, TheTitleFollowsItsTemplate) {
  ServerProcess server;
  SocketClient client = server.connect();
  const auto title = [&] { return proc_file(server.process().pid(), "cmdline"); };
  EXPECT_EQ(title(), fmt::format("{} 127.0.0.1:{}", server_binary(), server.port()) + '\0');
  const std::string longer_than_the_arguments(server_binary().size() + 60, 'x');
  EXPECT_REPLY("CONFIG SET proc-title-template {{{config-file}" + longer_than_the_arguments, "+OK");
  EXPECT_EQ(title(), "{-" + longer_than_the_arguments + '\0');
  EXPECT_TRUE(client.run("CONFIG SET proc-title-template {nothing}").contains("template format is invalid"));
  EXPECT_TRUE(client.run("CONFIG SET proc-title-template {port").contains("template format is invalid"));
}

TEST(ProcessTest, TheServerAndItsChildTakeTheirScoresAndCpus) {
  const int cpu = sched_getcpu();
  ServerProcess server({.flags = fmt::format("--server_cpulist {} --rdb-key-save-delay 60000000", cpu)});
  SocketClient client = server.connect();
  const int pid = server.process().pid();
  EXPECT_TRUE(proc_file(pid, "status").contains(fmt::format("Cpus_allowed_list:\t{}\n", cpu)));
  EXPECT_REPLY("CONFIG SET oom-score-adj absolute oom-score-adj-values '1000 1000 1000'", "+OK");
  EXPECT_EQ(proc_file(pid, "oom_score_adj"), "1000");
  EXPECT_TRUE(client.run("CONFIG SET oom-score-adj-values '0 0 2001'").contains("between -2000 and 2000"));
  EXPECT_REPLY("CONFIG SET oom-score-adj no", "+OK");
  EXPECT_EQ(proc_file(pid, "oom_score_adj"), proc_file(getpid(), "oom_score_adj"));

  EXPECT_REPLY("CONFIG SET oom-score-adj relative oom-score-adj-values '0 0 2000'", "+OK");
  EXPECT_REPLY("SET k v", "+OK");
  EXPECT_REPLY("BGSAVE", "+Background saving started");
  const std::string log = server.process().output();
  constexpr std::string_view kBeforePid = "in process ";
  const int child = std::stoi(log.substr(log.find(kBeforePid) + kBeforePid.size()));
  EXPECT_TRUE(eventually([&] { return proc_file(child, "oom_score_adj") == "1000"; }));
  EXPECT_TRUE(proc_file(child, "cmdline").starts_with("redis-rdb-bgsave 127.0.0.1:"));
}

TEST(ProcessTest, WhatCannotBeHonouredStopsStartUp) {
  const std::pair<Words, std::string_view> cases[] = {{{"--socket-mark-id", "1"}, "does not mark"},
                                                      {{"--loadmodule", "x.so"}, "no modules"},
                                                      {{"--sentinel"}, "no Sentinel"},
                                                      {{"--io-threads", "257"}, "between 1 and 256"},
                                                      {{"--bio-cpulist", "3-1"}, "list of CPUs"},
                                                      {{"--locale-collate", "xx_XX"}, "no locale 'xx_XX'"}};
  for (const auto& [options, reason] : cases) {
    const Finished refused = start_with(options);
    EXPECT_EQ(refused.status, 1);
    EXPECT_TRUE(refused.output.contains(reason)) << refused.output;
  }
}

TEST(ProcessTest, ARewrittenFileBringsBackEverySetting) {
  const ScratchFolder folder;
  write_text(folder / "a.conf",
             "# mine\nenable-debug-command yes\nio-threads 4\nlua-replicate-commands yes\n");
  const ServerOptions options{.flags = folder / "a.conf", .folder = folder.path(), .port = free_port()};
  std::string settings;
  for (const char* rewrite : {"CONFIG REWRITE", "DEBUG CONFIG-REWRITE-FORCE-ALL", "PING"}) {
    const ServerProcess server(options);
    SocketClient client = server.connect();
    if (settings.empty()) {
      EXPECT_REPLY("CONFIG SET maxmemory 1gb notify-keyspace-events KEA cluster-announce-ip \"a 'b\\n\"",
                   "+OK");
      settings = client.run("CONFIG GET *");
    }
    EXPECT_EQ(client.run("CONFIG GET *"), settings);
    EXPECT_FALSE(client.query(rewrite).is_error());
  }
  EXPECT_TRUE(read_text(folder / "a.conf").starts_with("# mine\n"));
  EXPECT_TRUE(settings.contains("'io-threads', '4'"));
  EXPECT_FALSE(settings.contains("use-exit-on-panic"));
}

TEST(ProcessTest, RewritingItsOwnFilesTakesNoCallThatTheUnitOfRedisForbids) {
  const ScratchFolder folder;
  write_text(folder / "a.conf", "aclfile users.acl\n");
  write_text(folder / "users.acl", "");
  const ServerProcess server({.flags = folder / "a.conf", .folder = folder.path(), .prepare = [] {
                                for (const unsigned call :
                                     {SYS_fchown, SYS_sched_setaffinity, SYS_setpriority})
                                  forbid_system_call(call, Penalty::kDeath);
                              }});
  SocketClient client = server.connect();
  EXPECT_REPLY("CONFIG REWRITE", "+OK");
  EXPECT_REPLY("ACL SAVE", "+OK");
}

TEST(ProcessTest, AStartThatIsStoppedOrFailsLeavesNoPidFileOrSocket) {
  const ScratchFolder folder;
  {
    const ServerProcess first({.folder = folder.path()});
    SocketClient client = first.connect();
    client.run("SET k v");
    EXPECT_REPLY("SAVE", "+OK");
  }
  const Words argv =
      words_of(server_binary() + " --port 0 --unixsocket socket --pidfile pid --key-load-delay 60000000");
  const auto has_left_files = [&] {
    return system_files().exists(folder / "pid") || system_files().exists(folder / "socket");
  };
  Process loading(argv, folder.path());
  ASSERT_TRUE(logs(loading, "Server initialized"));
  EXPECT_TRUE(has_left_files());
  EXPECT_EQ(loading.stop(SIGTERM), 0);
  EXPECT_FALSE(has_left_files());

  write_text(folder / "dump.rdb", "damaged");
  EXPECT_EQ(run_to_end(argv, folder.path()).status, 1);
  EXPECT_FALSE(has_left_files());
}

TEST(ProcessTest, ASystemCallThatIsRefusedIsReported) {
  ServerProcess server({.prepare = [] { forbid_system_call(SYS_setitimer, Penalty::kError); }});
  EXPECT_TRUE(
      server.connect().run("CONFIG SET watchdog-period 500").contains("Can't set the watchdog's timer"));

  Process deaf({server_binary(), "--bind", "127.0.0.1", "--port", std::to_string(free_port())},
               server.folder(), [] { forbid_system_call(SYS_setsockopt, Penalty::kError); });
  EXPECT_TRUE(logs(deaf, "Can't listen on 127.0.0.1"));
}

TEST(ProcessTest, TextFromUsersCannotForgeALogLine) {
  ServerProcess server({.flags = "--enable-debug-command yes"});
  SocketClient client = server.connect();
  EXPECT_REPLY("DEBUG LOG \"a\\nb\\x1b\"", "+OK");
  EXPECT_TRUE(server.process().output().contains("a\\x0ab\\x1b\n"));
}

}  // namespace
}  // namespace dunlin
