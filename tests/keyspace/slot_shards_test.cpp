#include <gtest/gtest.h>

#include <map>
#include <set>

#include "dunlin/keyspace/key_table.h"

namespace dunlin {
namespace {

class SplitTableTest : public testing::Test {
 protected:
  SplitTableTest() { table.split_by_slot(); }

  void put(const std::string& key, UnixMillis deadline = kNever) {
    auto entry = Entry::make_string(key, Element(int64_t{1}), deadline);
    // With the slot noted or without.
    const uint64_t hash = random.below(2) == 0 ? table.hash_of(key) : hash_bytes(key);
    if (table.find({key, hash})) {
      table.replace(std::move(entry), hash);
    } else {
      table.insert(std::move(entry), hash);
    }
    model[key] = deadline;
  }

  Random random{1};
  KeyTable table;
  std::map<std::string, UnixMillis> model;
};

TEST_F(SplitTableTest, AgreesWithAMapThroughWritesAndExpiryWithHalfOfTheKeysInOneSlot) {
  for (UnixMillis now = 1; now < 400; ++now) {
    for (int write = 0; write < 50; ++write) {
      const std::string key = fmt::format("{}{}", write % 2 == 0 ? "{hot}" : "", random.below(4000));
      if (random.below(4) == 0) {
        EXPECT_EQ(table.extract({key}) != nullptr, model.erase(key) == 1);
      } else {
        put(key, random.below(2) == 0 ? kNever : now + static_cast<int64_t>(random.below(100)));
      }
    }
    for (std::vector<Entry*> due; table.next_deadline() < now; due.clear()) {
      table.collect_due(now, due);
      for (const Entry* entry : due) table.extract({std::string(entry->key())});
    }
    std::erase_if(model, [&](const auto& each) { return each.second < now; });
    ASSERT_EQ(table.size(), model.size());
    while (now % 40 == 0 && table.tidy()) {
    }
  }
  ASSERT_TRUE(table.check_invariants());
}

TEST_F(SplitTableTest, AScanFindsEveryKeyWhileSlotsGrowAndItsCursorsStaySmall) {
  for (int i = 0; i < 2000; ++i) put(fmt::format("{}{}", i % 2 == 0 ? "{hot}" : "", i));
  auto unseen = model;
  uint64_t cursor = 0;
  size_t steps = 0;
  do {
    cursor = table.scan(cursor, [&](const Entry& entry) { unseen.erase(std::string(entry.key())); });
    put(fmt::format("{{hot}}new{}", ++steps));
    ASSERT_LT(cursor, uint64_t{1} << 53);
  } while (cursor != 0);
  EXPECT_TRUE(unseen.empty());
  EXPECT_LT(steps, 2000);  // no step for an empty slot
}

TEST_F(SplitTableTest, CountsAndListsOneSlotWithoutTheOthers) {
  for (int i = 0; i < 1000; ++i) put(fmt::format("{{{}}}{}", i % 4, i));
  const Slot slot = key_slot("2");
  EXPECT_EQ(table.size_of(slot), 250);
  size_t seen = 0;
  const auto visit = [&](const Entry& entry) { seen += key_slot(entry.key()) == slot ? 1 : 1000; };
  for (uint64_t cursor = 0; (cursor = table.scan_slot(slot, cursor, visit)) != 0;) {
  }
  EXPECT_EQ(seen, 250);
}

TEST_F(SplitTableTest, DrawsKeysEvenlyAndSamplesRareDeadlinesQuickly) {
  for (int i = 0; i < 6000; ++i)
    put(fmt::format("{}{}", i < 3000 ? "{hot}" : "", i), i % 1000 == 0 ? 100 + i : kNever);
  int hot = 0;
  for (int draw = 0; draw < 2000; ++draw) hot += table.random_entry().key().starts_with('{') ? 1 : 0;
  EXPECT_NEAR(hot, 1000, 150);

  std::set<std::string> sampled;
  for (int step = 0; step < 200; ++step)
    table.sample_volatile([&](const Entry& entry) { sampled.emplace(entry.key()); });
  EXPECT_EQ(sampled.size(), 6);
  const Entry* earliest = nullptr;
  while (!earliest) earliest = table.try_find_earliest();
  EXPECT_EQ(earliest->key(), "{hot}0");
}

TEST_F(SplitTableTest, AFewSamplesComeFromEveryLargeSlot) {
  table.sample([](const Entry& /*entry*/) { ADD_FAILURE(); });
  for (int i = 0; i < 8000; ++i) put(fmt::format("{{{}}}{}", i % 2, i), 100);
  for (const auto sample : {&KeyTable::sample, &KeyTable::sample_volatile}) {
    std::set<Slot> slots;
    for (int step = 0; step < 64; ++step)
      (table.*sample)([&](const Entry& entry) { slots.insert(key_slot(entry.key())); });
    EXPECT_EQ(slots.size(), 2);
  }
}

TEST_F(SplitTableTest, GivesBackItsTablesAndTreesWhenTheKeysAreGone) {
  const size_t when_empty = table.table_bytes();
  for (int i = 0; i < 20'000; ++i) put(fmt::format("{{hot}}{}", i), 100);
  for (const auto& [key, deadline] : model) table.extract({key});
  while (table.tidy()) {
  }
  EXPECT_LT(table.table_bytes(), when_empty + 1000);
  EXPECT_EQ(table.deadline_bytes(), 0);
  EXPECT_EQ(table.next_deadline(), kNever);
}

}  // namespace
}  // namespace dunlin
