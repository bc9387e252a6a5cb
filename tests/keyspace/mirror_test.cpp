// A listener that mirrors the keys stays true whatever changes them.

#include <map>

#include "differential/family.h"
#include "dunlin/base/text.h"
#include "dunlin/keyspace/data_digest.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/rdb/payload.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class KeyMirrorTest : public CommandTest, public testing::WithParamInterface<const char*> {
 public:
  using Contents = std::map<std::string, std::string>;

  KeyMirrorTest() : CommandTest("enable-debug-command yes"), mirror(core().keyspace.size()) {
    KeySignals& signals = core().keyspace.signals;
    listeners.add(signals.entry_change, [this](Database& db, const Entry& entry, Moment moment) {
      Contents& known = mirror[db.index()];
      const std::string key(entry.key());
      if (moment == Moment::kAfter) {
        EXPECT_TRUE(known.emplace(key, image_of(entry)).second) << key << " arrived twice";
      } else {
        EXPECT_EQ(known[key], image_of(entry)) << key << " changed untold";
        known.erase(key);
      }
    });
    listeners.add(signals.replacing, [this](Database& db, const KeyTable& /*successor*/) {
      EXPECT_EQ(std::exchange(mirror[db.index()], {}), contents_of(db));
    });
    listeners.add(signals.replaced, [this](Database& db) { mirror[db.index()] = contents_of(db); });
  }

  static std::string image_of(const Entry& entry) {
    DataDigest digest;
    entry.kind().digest(digest, entry);
    // A payload has a stream's groups too, but its order of members may change.
    return fmt::format("{} {} {}", digest.hex(), entry.deadline(),
                       entry.kind().name == "stream" ? rdb::dump_value(entry, false) : "");
  }
  static Contents contents_of(const Database& db) {
    Contents contents;
    db.table().for_each([&](const Entry& entry) { contents.emplace(entry.key(), image_of(entry)); });
    return contents;
  }
  bool is_true() {
    return std::ranges::all_of(core().keyspace,
                               [&](const Database& db) { return mirror[db.index()] == contents_of(db); });
  }

  std::vector<Contents> mirror;
  Listeners listeners;
};

TEST_P(KeyMirrorTest, FollowsRandomCommandsExpiryEvictionAndLoads) {
  const Family family(GetParam(), false);
  Random random(11);
  for (int step = 1; step <= 1500; ++step) {
    std::vector<Probe> probes;
    family.draw(random, probes);
    for (const Probe& probe : probes) {
      TestClient sender(core());  // so that a request that waits holds up no other
      std::string line;
      for (const std::string& word : probe.words) line += quote(word) + ' ';
      sender.run(line);
      ASSERT_TRUE(is_true()) << line;
    }
    if (step % 100 == 0) advance(step % 500 == 0 ? 10'000'000 : 1000);
    if (step % 400 == 0) EXPECT_REPLY("DEBUG RELOAD", "+OK");
    if (step % 700 == 0) run("SWAPDB 0 1");
    ASSERT_TRUE(is_true());
  }
  run("SET evicted v");
  run("CONFIG SET maxmemory 1 maxmemory-policy allkeys-random maxmemory-eviction-tenacity 100");
  EXPECT_REPLY("DBSIZE", "0");
  EXPECT_TRUE(is_true());
}

INSTANTIATE_TEST_SUITE_P(Families, KeyMirrorTest,
                         testing::Values("bitmaps", "field_deadlines", "geo", "hashes", "hyperloglog", "keys",
                                         "lists", "sets", "sort", "streams", "strings", "zsets",
                                         "redis8/hashes", "redis8/streams", "redis8/strings",
                                         "unmatched/redis_8_10"));

}  // namespace
}  // namespace dunlin
