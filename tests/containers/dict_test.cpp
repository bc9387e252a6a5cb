#include "dunlin/containers/dict.h"

#include <gtest/gtest.h>
#include <sys/mman.h>
#include <unistd.h>

#include <map>
#include <set>
#include <string>

namespace dunlin {
namespace {

struct Named {
  std::string name;
  int value = 0;
  std::string_view key() const { return name; }
};
using TestDict = Dict<Named, std::default_delete<Named>>;

void add(TestDict& dict, size_t number) { dict.insert(std::make_unique<Named>(std::to_string(number))); }
bool remove(TestDict& dict, size_t number) { return dict.erase({std::to_string(number)}); }

TEST(DictTest, AgreesWithStdMapWhileGrowingAndShrinking) {
  Random random(1);
  TestDict dict;
  std::map<std::string, int> model;
  for (int step = 0; step < 120'000; ++step) {
    const bool growing = step / 20'000 % 2 == 0;
    const std::string name = std::to_string(random.below(3000));
    const HashedKey key(name);
    const Named* found = dict.find(key);
    ASSERT_EQ(found != nullptr, model.contains(name));
    if (random.below(100) >= (growing ? 90U : 1U)) {
      ASSERT_EQ(dict.erase(key), model.erase(name) == 1);
    } else if (found) {
      ASSERT_EQ(dict.replace(std::make_unique<Named>(name, step), key.hash)->value, model[name]);
      model[name] = step;
    } else {
      dict.insert(std::make_unique<Named>(name, step));
      model[name] = step;
    }
    ASSERT_EQ(dict.size(), model.size());
  }
  std::map<std::string, int> contents;
  dict.for_each([&](const Named& node) { contents[node.name] = node.value; });
  EXPECT_EQ(contents, model);
}

TEST(DictTest, SearchesStayShortInAFullTableWhoseNodesComeAndGo) {
  static size_t reads = 0;
  struct Counted {
    std::string name;
    std::string_view key() const {
      ++reads;
      return name;
    }
  };
  constexpr size_t kSize = 6100;
  Dict<Counted, std::default_delete<Counted>> dict;
  for (size_t number = 0; number < 5 * kSize; ++number) {
    dict.insert(std::make_unique<Counted>(std::to_string(number)));
    if (number < kSize) continue;
    ASSERT_TRUE(dict.erase({std::to_string(number - kSize)}));
  }
  // A scan reads the key of each displaced node that it passes, so this measures how far searches go.
  reads = 0;
  for (uint64_t cursor = 0; (cursor = dict.scan(cursor, [](const Counted& /*node*/) {})) != 0;) {
  }
  EXPECT_LT(reads, 60 * dict.bucket_count());
}

TEST(DictTest, ScanVisitsEachNodeOnceAtEverySizeAndRehashStage) {
  TestDict dict;
  for (size_t count = 1; count <= 450; ++count) {
    add(dict, count);
    std::multiset<std::string> seen;
    uint64_t cursor = 0;
    do {
      cursor = dict.scan(cursor, [&](const Named& node) { seen.insert(node.name); });
    } while (cursor != 0);
    ASSERT_EQ(seen.size(), count);
    ASSERT_EQ(std::set(seen.begin(), seen.end()).size(), count);
  }
}

TEST(DictTest, ScanMissesNothingWhileTheTableResizes) {
  constexpr size_t kStable = 200;
  TestDict dict;
  size_t count = 0;
  for (; count < kStable; ++count) add(dict, count);
  for (int round = 0; round < 6; ++round) {
    std::set<std::string> seen;
    uint64_t cursor = 0;
    do {
      cursor = dict.scan(cursor, [&](const Named& node) { seen.insert(node.name); });
      for (int i = 0; i < 40; ++i) {
        if (round % 2 == 0 && count < 10'000) add(dict, count++);
        if (round % 2 == 1 && count > kStable) remove(dict, --count);
      }
    } while (cursor != 0);
    for (size_t number = 0; number < kStable; ++number) ASSERT_TRUE(seen.contains(std::to_string(number)));
  }
}

TEST(DictTest, HashClassesPartitionTheNodesForAnyMask) {
  TestDict dict;
  for (size_t number = 0; number < 400; ++number) add(dict, number);
  for (const uint64_t mask : {0, 7, 127, 1023}) {
    size_t visited = 0;
    for (uint64_t suffix = 0; suffix <= mask; ++suffix) {
      dict.for_each_with_hash(suffix, mask, [&](const Named& node) {
        EXPECT_EQ(hash_bytes(node.key()) & mask, suffix);
        ++visited;
      });
    }
    EXPECT_EQ(visited, dict.size());
  }
}

TEST(DictTest, RandomPickIsFairInTheMiddleOfARehash) {
  TestDict dict;
  for (size_t number = 0; number < 100; ++number) add(dict, number);
  ASSERT_TRUE(dict.is_rehashing());
  const DictResizeHold hold;
  Random random(2);
  for (int draw = 0; draw < 100'000; ++draw) ++dict.random_node(random).value;
  ASSERT_TRUE(dict.is_rehashing());
  dict.for_each([](const Named& node) { EXPECT_NEAR(node.value, 1000, 200); });
}

TEST(DictTest, RandomPicksShrinkATableThatWasLeftSparse) {
  const DictResizeHold hold;
  TestDict dict;
  dict.reserve(6000);
  for (size_t number = 0; number < 10; ++number) add(dict, number);
  Random random(4);
  for (int draw = 0; draw < 1000; ++draw) ++dict.random_node(random).value;
  EXPECT_FALSE(dict.is_rehashing());
  EXPECT_EQ(dict.bucket_count(), 16U);
  int draws = 0;
  dict.for_each([&](const Named& node) { draws += node.value; });
  EXPECT_EQ(draws, 1000);
}

TEST(DictTest, HoldPutsOffGrowthAndIdleTimeShrinks) {
  TestDict dict;
  dict.reserve(768);
  {
    const DictResizeHold hold;
    for (size_t number = 0; number < 800; ++number) add(dict, number);
    EXPECT_EQ(dict.bucket_count(), 128U);
    for (size_t number = 50; number < 800; ++number) remove(dict, number);
    EXPECT_EQ(dict.bucket_count(), 128U);
  }
  EXPECT_FALSE(dict.tidy(1000));
  EXPECT_EQ(dict.bucket_count(), 32U);
}

TEST(DictTest, ALargeTableGetsItsPagesBeforeItTakesOver) {
  constexpr size_t kBuckets = ZeroedMemory::kMappedSize / sizeof(DictBucket) / 2;
  TestDict dict;
  dict.reserve(6 * kBuckets);
  size_t count = 0;
  while (dict.growth_bytes() != 0) add(dict, count++);
  EXPECT_EQ(count, 6 * kBuckets + 1);
  EXPECT_EQ(dict.bucket_count(), kBuckets);
  EXPECT_EQ(dict.table_bytes(), 3 * dict.draining_bytes());
  {
    const DictResizeHold hold;
    for (int draw = 0; draw < 30'000; ++draw) dict.random_node(thread_random());
    EXPECT_EQ(dict.bucket_count(), kBuckets);
  }

  while (!dict.is_rehashing()) add(dict, count++);
  EXPECT_LE(count, 6 * kBuckets + kBuckets / 2 + 1);
  std::vector<unsigned char> resident(ZeroedMemory::kMappedSize / getpagesize());
  ASSERT_EQ(mincore(&(*dict.tables()[1])[0], ZeroedMemory::kMappedSize, resident.data()), 0);
  EXPECT_LT(std::ranges::count(resident, 0), std::ssize(resident) / 10);

  while (dict.tidy(100)) {
  }
  EXPECT_EQ(dict.table_bytes(), ZeroedMemory::kMappedSize);
  for (size_t number = 0; number < count; ++number) ASSERT_TRUE(remove(dict, number));
}

TEST(DictTest, PortableTagMatchAgreesWithTheNativeOne) {
  const auto slots = [](auto matches) {
    unsigned bits = 0;
    for (const unsigned slot : matches) bits |= 1U << slot;
    return bits;
  };
  Random random(3);
  for (int step = 0; step < 10'000; ++step) {
    const uint64_t tags = random.next() & 0x8181818181818181;
    const auto tag = static_cast<uint8_t>(random.next() & 0x81);
    ASSERT_EQ(slots(match_tags_portable(tags, tag)), slots(match_tags(tags, tag)));
  }
}

}  // namespace
}  // namespace dunlin
