// The newer commands reach a replica as effects that give it the same contents.

#include <gtest/gtest.h>

#include <algorithm>
#include <regex>

#include "differential/family.h"
#include "dunlin/base/text.h"
#include "replication/links.h"
#include "support/contents.h"

namespace dunlin {
namespace {

/// What only Redis 8.8 and Dunlin can replay.
bool has_no_older_form(const Probe& probe) {
  constexpr std::string_view kWords[] = {"XNACK", "XCFGSET", "XIDMPRECORD", "IDMP", "IDMPAUTO"};
  return std::ranges::any_of(
      probe.words, [&](const std::string& word) { return std::ranges::count(kWords, to_upper(word)) > 0; });
}

/// Without the count of duplicates, which only the primary keeps.
Contents replicated_contents(Requester& client) {
  Contents contents = read_contents(client);
  const std::regex duplicates("'iids-duplicates', [0-9]+");
  for (auto& [name, content] : contents) content.value = std::regex_replace(content.value, duplicates, "");
  return contents;
}

void expect_equal_replica(const std::string& program, const Words& family_names, bool only_older_forms) {
  constexpr size_t kRequests = 1500;
  const ServerProcess primary({.flags = kQuickFlags});
  const ServerProcess replica({.flags = replica_flags(primary), .program = program});
  SocketClient source = primary.connect();
  SocketClient copy = replica.connect();
  ASSERT_TRUE(catches_up(copy, source));
  source.query("CONFIG SET redis-version " + copy.info("redis_version"));
  Random random(3);
  for (const std::string& name : family_names) {
    const Family family(name, false);
    std::vector<Probe> probes;
    while (probes.size() < kRequests) family.draw(random, probes);
    if (only_older_forms) std::erase_if(probes, has_no_older_form);
    for (const Probe& probe : probes) source.query_words(probe.words);
    ASSERT_TRUE(catches_up(copy, source));
    EXPECT_EQ(first_difference(replicated_contents(copy), replicated_contents(source)), "") << name;
    EXPECT_EQ(copy.info("unexpected_error_replies"), "0") << name;
  }
}

const Words kNewerFamilies = {"redis8/strings",       "redis8/zsets",  "valkey9/commands",
                              "unmatched/redis_8_10", "redis8/hashes", "redis8/streams"};

TEST(NewerEffectsTest, DunlinReplaysThem) { expect_equal_replica("", kNewerFamilies, false); }

TEST(NewerEffectsTest, Redis7ReplaysAllThatHaveAnOlderForm) {
  // Version 7.0 lacks the TTLs of fields, and keeps less of a consumer group.
  const bool is_old = run_to_end({reference_server(), "--version"}).output.contains(" v=7.0.");
  expect_equal_replica(reference_server(), {kNewerFamilies.begin(), kNewerFamilies.end() - (is_old ? 2 : 0)},
                       true);
}

TEST(NewerEffectsTest, Redis8ReplaysThem) {
  if (redis8_server().empty()) GTEST_SKIP() << "DUNLIN_REDIS8 is not set";
  expect_equal_replica(redis8_server(), kNewerFamilies, false);
}

}  // namespace
}  // namespace dunlin
