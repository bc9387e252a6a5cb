// Equal contents after random writes, dropped links and restarts, with Redis, Valkey or Dunlin at either end.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <csignal>
#include <optional>

#include "differential/family.h"
#include "dunlin/base/number_text.h"
#include "dunlin/base/random.h"
#include "dunlin/base/text.h"
#include "persistence/samples.h"
#include "replication/links.h"
#include "support/contents.h"

namespace dunlin {
namespace {

struct Pairing {
  std::string name;
  bool primary_is_redis;
  bool replica_is_redis;
  std::string flags;
  /// Names the server that stands for Redis.
  std::string (*redis)() = reference_server;
};

std::ostream& operator<<(std::ostream& out, const Pairing& pairing) { return out << pairing.name; }

bool involves_old_redis(const Pairing& pairing) {
  return (pairing.primary_is_redis || pairing.replica_is_redis) && !pairing.redis().empty() &&
         run_to_end({pairing.redis(), "--version"}).output.contains(" v=7.0.");
}

bool mentions(const Probe& probe, std::string_view keyword) {
  return std::ranges::any_of(probe.words,
                             [keyword](const auto& word) { return equals_ignoring_case(word, keyword); });
}

/// Redis does not pass on a consumer that a claim made. Version 7.0 also leaves out how many entries a group
/// has read, and cannot load a consumer's active time.
bool concerns_consumers(const Probe& probe) {
  return mentions(probe, "XREADGROUP") || mentions(probe, "XCLAIM") || mentions(probe, "XAUTOCLAIM") ||
         mentions(probe, "CREATECONSUMER");
}

/// Redis does not pass on a BITFIELD that lengthens a string and then fails with an overflow.
bool may_fail_on_overflow(const Probe& probe) { return mentions(probe, "FAIL"); }

/// Settings are not replicated, and the HyperLogLog patterns change one that shows in the data.
bool changes_a_setting(const Probe& probe) { return mentions(probe, "CONFIG"); }

/// Redis fails one if an earlier request left ERANGE in errno, and a replica gets no request that clears it.
bool sorts_by_number(const Probe& probe) { return mentions(probe, "SORT") && !mentions(probe, "ALPHA"); }

/// Valkey 9 refuses a float in hexadecimal.
bool has_hexadecimal_number(const Probe& probe) {
  return std::ranges::any_of(probe.words, [](const std::string& word) { return word.contains("0x"); });
}

/// Redis 8.0 refuses a bound that starts with a space, which Redis 7 takes.
bool has_padded_score_bound(const Probe& probe) { return mentions(probe, " 1"); }

/// Valkey 9 takes any expiry time for a hash field, and Dunlin keeps 48 bits of it.
bool has_field_deadline_beyond_reach(const Probe& probe) {
  const auto is_huge = [](const std::string& word) {
    return parse_integer(word).value_or(0) > int64_t{1} << 47;
  };
  return mentions(probe, "FIELDS") && std::ranges::any_of(probe.words, is_huge);
}

class MirrorTest : public testing::TestWithParam<Pairing> {
 protected:
  MirrorTest() {
    for (const char* name : {"strings", "keys", "lists", "hashes", "sets", "zsets", "bitmaps", "streams",
                             "sort", "hyperloglog", "geo"})
      families.emplace_back(name, has_old_redis);
    if (!has_old_redis) families.emplace_back("field_deadlines", false);
  }

  void SetUp() override {
    if (GetParam().redis().empty()) GTEST_SKIP() << "DUNLIN_REDIS8 or DUNLIN_VALKEY9 is not set";
    start_primary();
  }

  static ServerOptions options(bool is_redis, const std::string& flags, const ScratchFolder& folder,
                               int port) {
    return {.flags = flags + GetParam().flags + " --proto-max-bulk-len 1mb --repl-backlog-size 16mb",
            .program = is_redis ? GetParam().redis() : "",
            .folder = folder.path(),
            .port = port};
  }

  void start_primary() {
    primary.emplace(options(GetParam().primary_is_redis, kQuickFlags, primary_folder, primary_port));
  }

  void start_replica() {
    replica.emplace(options(GetParam().replica_is_redis, replica_flags(*primary), replica_folder, 0));
  }

  void write_at_random() {
    constexpr size_t kRequests = 600;
    std::vector<Probe> probes;
    while (probes.size() < kRequests) families[random.below(families.size())].draw(random, probes);
    if (has_old_redis || GetParam().primary_is_redis) std::erase_if(probes, concerns_consumers);
    if (GetParam().primary_is_redis) std::erase_if(probes, may_fail_on_overflow);
    if (GetParam().replica_is_redis) std::erase_if(probes, sorts_by_number);
    if (GetParam().redis == valkey9_server) {
      std::erase_if(probes, has_hexadecimal_number);
      std::erase_if(probes, has_field_deadline_beyond_reach);
    }
    if (GetParam().replica_is_redis && GetParam().redis == reference_server && !reference_is_redis7())
      std::erase_if(probes, has_padded_score_bound);
    std::erase_if(probes, changes_a_setting);
    SocketClient writer = primary->connect();
    writer.query(fmt::format("SELECT {}", random.below(2)));
    std::string bytes;
    for (const Probe& probe : probes) bytes += encode_request(probe.words);
    writer.send_bytes(bytes);
    for (size_t i = 0; i < probes.size(); ++i) writer.read();
  }

  /// Keys that are about to expire may differ for a moment.
  void expect_equal_contents() {
    SocketClient source = primary->connect();
    SocketClient copy = replica->connect();
    ASSERT_TRUE(catches_up(copy, source)) << replica->process().output();
    std::string difference;
    ASSERT_TRUE(eventually([&] {
      difference = first_difference(read_contents(copy), read_contents(source));
      return difference.empty();
    })) << difference;
    EXPECT_EQ(copy.info("unexpected_error_replies"), "0") << replica->process().output();
  }

  std::string primary_info(std::string_view field) const { return primary->connect().info(field); }

  bool has_old_redis = involves_old_redis(GetParam());
  Random random{6};
  std::vector<Family> families;
  ScratchFolder primary_folder;
  ScratchFolder replica_folder;
  int primary_port = free_port();
  std::optional<ServerProcess> primary;
  std::optional<ServerProcess> replica;
};

TEST_P(MirrorTest, KeepsEqualContentsThroughDroppedLinksAndRestarts) {
  write_at_random();
  SocketClient sampler = primary->connect();
  add_sample_keys(sampler);
  start_replica();
  ASSERT_NO_FATAL_FAILURE(expect_equal_contents());
  write_at_random();
  ASSERT_NO_FATAL_FAILURE(expect_equal_contents());

  EXPECT_EQ(primary->connect().run("CLIENT KILL TYPE replica"), "1");
  write_at_random();
  ASSERT_NO_FATAL_FAILURE(expect_equal_contents());
  EXPECT_EQ(replica->connect().run("CLIENT KILL TYPE master"), "1");
  write_at_random();
  ASSERT_NO_FATAL_FAILURE(expect_equal_contents());

  SocketClient stopper = replica->connect();
  stopper.send("SHUTDOWN SAVE");
  EXPECT_EQ(replica->process().wait(), 0);
  write_at_random();
  start_replica();
  ASSERT_NO_FATAL_FAILURE(expect_equal_contents());
  EXPECT_EQ(primary_info("sync_full"), "1");
  EXPECT_EQ(primary_info("sync_partial_ok"), "3");

  // The primary comes back without the writes since its snapshot, and the replica must lose them too.
  EXPECT_EQ(sampler.run("SAVE"), "+OK");
  write_at_random();
  ASSERT_NO_FATAL_FAILURE(expect_equal_contents());
  primary->process().stop(SIGKILL);
  start_primary();
  write_at_random();
  ASSERT_NO_FATAL_FAILURE(expect_equal_contents());
  EXPECT_EQ(primary_info("sync_full"), "1");
}

INSTANTIATE_TEST_SUITE_P(
    Pairs, MirrorTest,
    testing::Values(Pairing{"RedisToDunlin", true, false, ""},
                    Pairing{"RedisToDunlinFromFileToSocket", true, false,
                            "--repl-diskless-sync no --repl-diskless-load swapdb"},
                    Pairing{"DunlinToRedis", false, true, ""},
                    Pairing{"DunlinToRedisFromFile", false, true, "--repl-diskless-sync no"},
                    Pairing{"Redis8ToDunlin", true, false, "--repl-diskless-load flushdb", redis8_server},
                    Pairing{"DunlinToRedis8", false, true, "", redis8_server},
                    Pairing{"Valkey9ToDunlin", true, false, "--repl-diskless-load flush-before-load",
                            valkey9_server},
                    Pairing{"DunlinToValkey9", false, true, "", valkey9_server},
                    Pairing{"DunlinToDunlin", false, false, "--repl-diskless-load swapdb"},
                    Pairing{"DunlinToDunlinThroughFiles", false, false, "--repl-diskless-sync no"}),
    [](const auto& tested) { return tested.param.name; });

}  // namespace
}  // namespace dunlin
