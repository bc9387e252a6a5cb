#include "dunlin/keyspace/key_table.h"

#include <gtest/gtest.h>

#include <map>

namespace dunlin {
namespace {

/// Removes what is due as the keyspace does, and returns the deadlines in the order that they came.
std::vector<UnixMillis> drain_due(KeyTable& table, UnixMillis now) {
  std::vector<UnixMillis> deadlines;
  while (table.next_deadline() < now) {
    std::vector<Entry*> due;
    table.collect_due(now, due);
    for (const Entry* entry : due) deadlines.push_back(table.extract(entry->key())->deadline());
  }
  return deadlines;
}

TEST(KeyTableTest, ExpiresExactlyWhatIsDueInOrderWhileTheTableResizes) {
  Random random(1);
  KeyTable table;
  std::map<std::string, UnixMillis> model;
  for (UnixMillis now = 0; now < 6000; now += 20) {
    const bool growing = now / 1500 % 2 == 0;
    for (int step = 0; step < 100; ++step) {
      const std::string name = std::to_string(random.below(2500));
      const HashedKey key(name);
      const UnixMillis deadline =
          growing && random.below(20) == 0 ? kNever : now + static_cast<int64_t>(random.below(700));
      Entry* entry = table.find(key);
      if (!growing || random.below(10) == 0) {
        ASSERT_EQ(table.extract(key) != nullptr, model.erase(name) == 1);
        continue;
      }
      if (!entry) {
        table.insert(Entry::make_string(name, "v", deadline), key.hash);
      } else if (random.below(2) == 0) {
        table.replace(Entry::make_string(name, "w", deadline), key.hash);
      } else {
        table.set_deadline(*entry, key.hash, deadline);
      }
      model[name] = deadline;
    }
    std::vector<UnixMillis> expected;
    std::erase_if(model, [&](const auto& each) {
      return each.second < now && expected.emplace_back(each.second) >= 0;
    });
    std::ranges::sort(expected);
    ASSERT_EQ(drain_due(table, now), expected);
    ASSERT_EQ(table.volatile_count(),
              std::ranges::count_if(model, [](const auto& each) { return each.second != kNever; }));
    if (now % 100 == 0) table.tidy();
    ASSERT_TRUE(table.check_invariants()) << "at " << now;
  }
}

TEST(KeyTableTest, LargeTreesOfDeadlinesComeAndGoInStepsAndLoseNothing) {
  KeyTable table;
  UnixMillis next = 0;
  const auto add = [&] {
    const std::string name = std::to_string(++next);
    table.insert(Entry::make_string(name, "v", next), hash_bytes(name));
  };
  for (const size_t room : {300'000, 600'000}) {
    table.reserve(room);
    for (int i = 0; i < 20'000; ++i) add();
    ASSERT_TRUE(table.check_invariants());
  }
  EXPECT_EQ(drain_due(table, kNever).size(), 40'000U);

  const size_t bytes = table.deadline_bytes();
  EXPECT_TRUE(table.tidy());
  EXPECT_EQ(table.deadline_bytes(), bytes);
  add();
  ASSERT_TRUE(table.check_invariants());
  while (table.tidy()) {
  }
  EXPECT_EQ(drain_due(table, kNever), std::vector{next});
  while (table.tidy()) {
  }
  EXPECT_EQ(table.deadline_bytes(), 0U);
}

TEST(KeyTableTest, KeepsItsTreeForALockThatComesAndGoes) {
  KeyTable table;
  table.insert(Entry::make_string("lasting", "v"), hash_bytes("lasting"));
  table.insert(Entry::make_string("lock", "v", 5), hash_bytes("lock"));
  const size_t bytes = table.deadline_bytes();
  ASSERT_GT(bytes, 0U);
  table.extract({"lock"});
  EXPECT_FALSE(table.tidy());
  EXPECT_EQ(table.deadline_bytes(), bytes);
  EXPECT_TRUE(drain_due(table, kNever).empty());
}

TEST(DeadlineTreeTest, KnowsTheEarliestGroupThroughRandomChanges) {
  Random random(2);
  for (size_t groups = 1; groups <= 256; groups *= 2) {
    DeadlineTree tree(groups);
    std::vector<UnixMillis> model(groups, kNever);
    for (int step = 0; step < 300; ++step) {
      const size_t group = random.below(groups);
      if (random.below(3) == 0) {
        tree.clear(group);
        model[group] = kNever;
      } else {
        const auto deadline = static_cast<UnixMillis>(random.below(100));
        tree.lower(group, deadline);
        model[group] = std::min(model[group], deadline);
      }
      ASSERT_TRUE(tree.check_invariants());
      ASSERT_EQ(tree.earliest(), std::ranges::min(model));
      if (tree.earliest() == kNever) continue;
      ASSERT_EQ(model[tree.earliest_group(random.next())], tree.earliest());
    }
  }
}

TEST(EntryTest, ASmallKeyWithItsValueAndDeadlineFitsACacheLine) {
  EXPECT_LE(Entry::make_string("key:0000000001", std::string_view("12345678901234567890123456789abc"), 5)
                ->memory_usage(0),
            64U);
  EXPECT_LE(Entry::make_string("key:0000000001", "123456")->memory_usage(0), 32U);
}

}  // namespace
}  // namespace dunlin
