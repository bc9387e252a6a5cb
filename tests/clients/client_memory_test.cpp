// `maxmemory-clients` must count whatever a client can make the server hold.

#include <optional>

#include "dunlin/clients/client_report.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

/// A request that makes the server keep the names in place of "NAMES", and what must come before it.
struct Hoard {
  const char* name;
  const char* before;
  const char* request;
  bool takes_many = true;
};

std::ostream& operator<<(std::ostream& out, const Hoard& hoard) { return out << hoard.name; }

constexpr Hoard kHoards[] = {
    {"Watches", "PING", "WATCH NAMES"},
    {"Channels", "PING", "SUBSCRIBE NAMES"},
    {"Patterns", "PING", "PSUBSCRIBE NAMES"},
    {"ShardChannels", "PING", "SSUBSCRIBE NAMES"},
    {"TrackedKeys", "CLIENT TRACKING ON", "EXISTS NAMES"},
    {"Queue", "MULTI", "DEL NAMES"},
    {"BlockedKeys", "PING", "BLPOP NAMES 0"},
    {"Prefix", "PING", "CLIENT TRACKING ON BCAST PREFIX NAMES", false},
    {"Name", "PING", "CLIENT SETNAME NAMES", false},
    {"NameInHello", "PING", "HELLO 3 SETNAME NAMES", false},
    {"Library", "PING", "CLIENT SETINFO LIB-NAME NAMES", false},
};

class ClientMemoryTest : public CommandTest, public testing::WithParamInterface<Hoard> {
 public:
  void hoard(size_t count, size_t length) {
    std::string names;
    for (size_t i = 0; i < count; ++i) names += fmt::format("{:0{}} ", i, length);
    std::string request = GetParam().request;
    greedy->run(GetParam().before);
    greedy->run(request.replace(request.find("NAMES"), 5, names));
  }

  std::optional<TestClient> greedy{std::in_place, core()};
};

INSTANTIATE_TEST_SUITE_P(Each, ClientMemoryTest, testing::ValuesIn(kHoards),
                         [](const auto& test) { return test.param.name; });

TEST_P(ClientMemoryTest, ALongNameGetsItsClientEvictedAndIsFreed) {
  run("CONFIG SET maxmemory-clients 1mb slowlog-max-len 0");
  const size_t before = used_memory();
  hoard(1, 2'000'000);
  EXPECT_TRUE(greedy->is_closing());
  EXPECT_EQ(client.info("evicted_clients"), "1");
  greedy.reset();
  advance(1);
  EXPECT_LT(used_memory(), before + 1'000'000);
}

TEST_P(ClientMemoryTest, TheCountCoversWhatIsAllocated) {
  run("CONFIG SET slowlog-max-len 0");  // a slow call would leave a copy of the name there
  const size_t before = used_memory();
  GetParam().takes_many ? hoard(20'000, 20) : hoard(1, 1'000'000);
  const size_t allocated = used_memory() - before;
  EXPECT_GT(memory_of(greedy->state()), allocated * 3 / 4);
}

using MemoryTotalsTest = CommandTest;

TEST_F(MemoryTotalsTest, InfoFollowsWhatClientsHoldAndRelease) {
  const auto reported = [&] { return std::stoll(client.info("mem_clients_normal")); };
  const int64_t alone = reported();
  TestClient watcher(core());
  watcher.query_words({"WATCH", std::string(100'000, 'k')});
  core().clients.served(watcher.state());
  EXPECT_GT(reported(), alone + 100'000);
  watcher.run("UNWATCH");
  core().clients.served(watcher.state());
  EXPECT_LT(reported(), alone + 50'000);
  watcher.disconnect();
  EXPECT_EQ(reported(), alone);
}

TEST_F(MemoryTotalsTest, TheAllocatorsFiguresFollowALargeChangeAtOnce) {
  const int64_t before = std::stoll(client.info("allocator_allocated"));
  run("SETRANGE k 8000000 x");
  EXPECT_GT(std::stoll(client.info("allocator_allocated")), before + 7'000'000);
}

}  // namespace
}  // namespace dunlin
