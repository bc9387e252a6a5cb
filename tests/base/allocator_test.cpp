#include <fmt/format.h>
#include <gtest/gtest.h>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

#include <fstream>

#include "support/process.h"

namespace dunlin {
namespace {

size_t resident_megabytes(ServerProcess& server) {
  size_t pages = 0;
  std::ifstream(fmt::format("/proc/{}/statm", server.process().pid())) >> pages >> pages;
  return pages * sysconf(_SC_PAGESIZE) >> 20;
}

TEST(AllocatorTest, AnIdleServerHandsFreedMemoryBack) {
#ifdef DUNLIN_SANITIZE
  GTEST_SKIP() << "the sanitizer's allocator keeps freed memory in quarantine";
#endif
  ServerProcess server;
  SocketClient client = server.connect();
  const size_t idle = resident_megabytes(server);
  for (const char* removal : {"FLUSHALL SYNC", "UNLINK list", "DEL list"}) {
    Words push(1000, std::string(4000, 'v'));
    push[0] = "RPUSH";
    push[1] = "list";
    for (int i = 0; i < 12; ++i) client.query_words(push);
    ASSERT_GT(resident_megabytes(server), idle + 40);
    client.run(removal);
    EXPECT_TRUE(eventually([&] { return resident_megabytes(server) < idle + 12; })) << removal;
  }
}

TEST(AllocatorTest, FreedPagesAreUsedAgainAtOnce) {
#ifdef DUNLIN_SANITIZE
  GTEST_SKIP() << "the sanitizer's allocator keeps freed memory in quarantine";
#endif
  ServerProcess server;
  SocketClient client = server.connect();
  for (int i = 0; i < 2000; ++i) client.query_words({"RPUSH", "list", std::string(4000, 'v')});
  client.run("COPY list copy");
  const size_t with_one_copy = resident_megabytes(server);
  for (int i = 0; i < 10; ++i) client.run("COPY list copy REPLACE");
  EXPECT_LT(resident_megabytes(server), with_one_copy + 8);
}

TEST(AllocatorTest, AThreadWhoseFirstWorkIsFreeingDoesNotStopTheServer) {
  ServerProcess server;
  SocketClient client = server.connect();
  for (int round = 0; round < 8; ++round) {
    for (int i = 0; i < 200; ++i) client.query_words({"RPUSH", "list", std::string(20'000, 'x')});
    EXPECT_EQ(client.run("FLUSHALL"), "+OK");
  }
}

TEST(AllocatorTest, ALargeValueTakesNoPageThatItDoesNotNeed) {
#ifdef DUNLIN_SANITIZE
  GTEST_SKIP() << "the sanitizer's allocator pads every block";
#endif
  const auto megabytes_for = [](int count, size_t size) {
    ServerProcess server;
    SocketClient client = server.connect();
    const size_t idle = resident_megabytes(server);
    for (int i = 0; i < count; ++i) client.query_words({"SET", std::to_string(i), std::string(size, 'v')});
    return resident_megabytes(server) - idle;
  };
  EXPECT_LT(megabytes_for(2048, 16'000), 36);  // four pages each are 32, and five are 40
  EXPECT_LT(megabytes_for(4000, 16'400), 86);  // five are 78, and six are 94
}

TEST(AllocatorTest, WorksWhereTheSystemSaysThatItDoesNotOvercommit) {
  const ScratchFolder folder;
  const std::string mode = folder / "mode";
  const char* const setting = "/proc/sys/vm/overcommit_memory";
  const auto pretend = [&] {
    if (unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0 ||
        mount(mode.c_str(), setting, nullptr, MS_BIND, nullptr) != 0)
      _exit(EXIT_FAILURE);
  };
  for (const char* text : {"2\n", ""}) {
    write_text(mode, text);
    if (Process({"true"}, "/", pretend).wait() != 0) GTEST_SKIP() << "this system allows no user namespace";
    const ServerProcess server({.prepare = pretend});
    EXPECT_EQ(server.connect().run("SETRANGE k 9999999 x"), "10000000");
  }
}

}  // namespace
}  // namespace dunlin
