#include "dunlin/containers/dict.h"

#include <gtest/gtest.h>

#include <map>
#include <set>
#include <string>
#include <vector>

#include "dunlin/containers/dict_survey.h"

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
    if (step % 499 == 0) {
      ASSERT_TRUE(dict.check_invariants());
    }
  }
  std::map<std::string, int> contents;
  dict.for_each([&](const Named& node) { contents[node.name] = node.value; });
  EXPECT_EQ(contents, model);
}

/// Counts probes: each reading of a node's key, to compare it or to hash it again.
class DictProbeTest : public testing::Test {
 public:
  struct Counted {
    std::string name;
    size_t* probes;
    std::string_view key() const {
      ++*probes;
      return name;
    }
  };
  using Table = Dict<Counted, std::default_delete<Counted>>;
  using Names = std::vector<std::string>;

  static constexpr size_t kSize = 32'000;

  void SetUp() override {
    for (size_t number = 0; number < kSize; ++number) put(source, std::to_string(number));
  }
  void put(Table& table, const std::string& name) {
    ASSERT_EQ(table.find({name}), nullptr);
    size_t by_asserts = 0;  // only they read the key of the new node
    table.insert(std::make_unique<Counted>(name, &by_asserts), hash_bytes(name)).probes = &probes;
  }
  Names in_bucket_order() const {
    Names names;
    source.for_each([&](const Counted& node) { names.push_back(node.name); });
    return names;
  }
  Names in_scan_order() const {
    Names names;
    uint64_t cursor = 0;
    do {
      cursor = source.scan(cursor, [&](const Counted& node) { names.push_back(node.name); });
    } while (cursor != 0);
    return names;
  }

  size_t probes = 0;
  Table source;
};

TEST_F(DictProbeTest, InsertsAndRemovalsInAnotherTablesOrderTakeAFewProbesEach) {
  for (const Names& names : {in_bucket_order(), in_scan_order()}) {
    Table copy;
    size_t most_in_a_bucket = 0;
    size_t spent = 0;
    for (const std::string& name : names) {
      probes = 0;
      put(copy, name);
      spent += probes;
      if (!std::has_single_bit(copy.size())) continue;
      ASSERT_TRUE(copy.check_invariants());
      most_in_a_bucket = std::max(most_in_a_bucket, survey_tables(copy).back().most_at_one_home);
    }
    EXPECT_LT(spent, 2 * kSize);
    EXPECT_LT(most_in_a_bucket * most_in_a_bucket, 4 * Table::kMaxLoad * kSize);

    probes = 0;
    for (const std::string& name : names) ASSERT_TRUE(copy.erase({name}));
    EXPECT_LT(probes, 2 * kSize);
    EXPECT_TRUE(copy.check_invariants());
  }
}

TEST_F(DictProbeTest, RemovalsInBucketOrderDoNotSlowTheInsertsThatFollow) {
  const Names names = in_bucket_order();
  probes = 0;
  for (const std::string& name : names) {
    ASSERT_TRUE(source.erase({name}));
    put(source, "new" + name);
  }
  EXPECT_LT(probes, kSize + kSize / 10);
  EXPECT_LT(survey_tables(source).back().most_at_one_home, 40);
  EXPECT_TRUE(source.check_invariants());
}

TEST_F(DictProbeTest, ACrowdedBucketIsSearchedByTag) {
  Table crowded;
  Names names;
  source.for_each_with_hash(0, 127, [&](const Counted& node) { names.push_back(node.name); });
  for (const std::string& name : names) put(crowded, name);
  ASSERT_EQ(survey_tables(crowded).back().homes, 1);
  probes = 0;
  for (const std::string& name : names) EXPECT_NE(crowded.find({name}), nullptr);
  EXPECT_LT(probes, names.size() + 10);
  std::set<std::string> drawn;
  for (int draw = 0; draw < 10'000; ++draw) drawn.insert(crowded.random_node(thread_random()).name);
  EXPECT_EQ(drawn.size(), names.size());
}

TEST(DictTest, ScanVisitsEachNodeOnceAtEverySizeAndRehashStage) {
  TestDict dict;
  for (size_t count = 1; count <= 560; ++count) {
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
  for (size_t number = 0; number < 520; ++number) add(dict, number);
  ASSERT_TRUE(dict.is_rehashing());
  const DictResizeHold hold;
  Random random(2);
  for (int draw = 0; draw < 520'000; ++draw) ++dict.random_node(random).value;
  ASSERT_TRUE(dict.is_rehashing());
  dict.for_each([](const Named& node) { EXPECT_NEAR(node.value, 1000, 350); });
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
  dict.reserve(1024);
  {
    const DictResizeHold hold;
    for (size_t number = 0; number < 1100; ++number) add(dict, number);
    EXPECT_EQ(dict.bucket_count(), 128U);
    for (size_t number = 50; number < 1100; ++number) remove(dict, number);
    EXPECT_EQ(dict.bucket_count(), 128U);
  }
  EXPECT_FALSE(dict.tidy(1000));
  EXPECT_EQ(dict.bucket_count(), 32U);
}

TEST(DictTest, PortableTagMatchAgreesWithTheNativeOne) {
  Random random(3);
  const auto draw_tag = [&] { return static_cast<uint16_t>(random.next() & 0x8101); };
  for (int step = 0; step < 10'000; ++step) {
    DictLinks links;
    for (DictLink& link : links)
      link = {std::bit_cast<void*>(uint64_t{draw_tag()} * 0x100010001), draw_tag()};
    const uint16_t tag = draw_tag();
    ASSERT_EQ(match_tags_portable(links, tag), match_tags(links, tag));
  }
}

}  // namespace
}  // namespace dunlin
