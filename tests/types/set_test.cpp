#include "dunlin/types/set.h"

#include <gtest/gtest.h>

#include <map>
#include <set>
#include <string>

namespace dunlin {
namespace {

using Members = std::multiset<std::string>;

constexpr SetLimits kSmall{.max_intset_entries = 8, .packed = {.max_entries = 4, .max_value = 5}};

Set set_of(std::initializer_list<std::string_view> members, const SetLimits& limits = kSmall) {
  Set set;
  for (const std::string_view member : members) set.add(member, limits);
  return set;
}

Members members_of(const Set& set) {
  Members members;
  set.for_each([&](Element member) { members.insert(member.to_string()); });
  return members;
}

/// Runs once in each encoding.
class SetEncodingTest : public testing::TestWithParam<std::string_view> {
 protected:
  static std::string member(uint64_t number) {
    return (GetParam() == "intset" || number % 2 == 1 ? "" : "m") + std::to_string(number);
  }

  Set filled(size_t count) const {
    Set set;
    for (size_t number = 0; number < count; ++number) set.add(Element(member(number)), limits);
    EXPECT_EQ(set.encoding_name(), GetParam());
    return set;
  }

  SetLimits limits{.packed = {.max_entries = GetParam() == "hashtable" ? 0 : 128, .max_value = 64}};
  Random random{1};
};

INSTANTIATE_TEST_SUITE_P(Each, SetEncodingTest, testing::Values("intset", "listpack", "hashtable"));

TEST_P(SetEncodingTest, AgreesWithStdSet) {
  Set set = filled(1);
  std::set<std::string> model{member(0)};
  for (int step = 0; step < 5000; ++step) {
    const std::string text = member(random.below(100));
    const Element element = random.below(2) == 0 ? Element(text) : Element::compact(text);
    ASSERT_EQ(set.contains(element), model.contains(text));
    if (random.below(2) == 0) {
      ASSERT_EQ(set.add(element, limits), model.insert(text).second);
    } else {
      ASSERT_EQ(set.remove(element), model.erase(text) == 1);
    }
    ASSERT_EQ(set.size(), model.size());
  }
  EXPECT_FALSE(set.contains(Element("01")));
  EXPECT_FALSE(set.remove(Element("absent")));
  const Set copy = set.clone();
  set = Set();
  EXPECT_EQ(copy.encoding_name(), GetParam());
  EXPECT_EQ(members_of(copy), Members(model.begin(), model.end()));
}

TEST_P(SetEncodingTest, ScanVisitsEachMemberOnce) {
  const Set set = filled(100);
  Members seen;
  uint64_t cursor = 0;
  do {
    cursor = set.scan(cursor, [&](Element found) { seen.insert(found.to_string()); });
  } while (cursor != 0);
  EXPECT_EQ(seen, members_of(set));
}

TEST_P(SetEncodingTest, AWalkStopsWhenAsked) {
  const Set set = filled(100);
  for (const size_t wanted : {1, 40, 1000}) {
    Members seen;
    set.for_each_while([&](Element found) {
      seen.insert(found.to_string());
      return seen.size() < wanted;
    });
    EXPECT_EQ(seen.size(), std::min(wanted, set.size()));
  }
}

TEST_P(SetEncodingTest, SamplesAreDistinctAndFair) {
  const Set set = filled(24);
  for (const size_t count : {1, 3, 12}) {
    std::map<std::string, int> picks;
    for (size_t round = 0; round < 7200 / count; ++round) {
      std::set<std::string> sample;
      set.sample(count, random,
                 [&](Element picked) { EXPECT_TRUE(sample.insert(picked.to_string()).second); });
      ASSERT_EQ(sample.size(), count);
      for (const std::string& picked : sample) ++picks[picked];
    }
    EXPECT_EQ(picks.size(), set.size());
    for (const auto& [picked, times] : picks) EXPECT_NEAR(times, 300, 110) << picked;
  }
}

TEST_P(SetEncodingTest, DrawsAreFair) {
  const Set set = filled(10);
  std::map<std::string, int> picks;
  int left = 3000;
  set.draw(random, [&](Element picked) {
    ++picks[picked.to_string()];
    ++picks[set.random_member(random).to_string()];
    return --left > 0;
  });
  EXPECT_EQ(picks.size(), set.size());
  for (const auto& [picked, times] : picks) EXPECT_NEAR(times, 600, 150) << picked;
}

TEST_P(SetEncodingTest, PopRemovesExactlyWhatItVisits) {
  for (const size_t count : {0, 1, 30, 55, 60}) {
    Set set = filled(60);
    const Members before = members_of(set);
    Members seen;
    set.pop(count, random, limits, [&](Element popped) { seen.insert(popped.to_string()); });
    EXPECT_EQ(seen.size(), count);
    seen.merge(members_of(set));
    EXPECT_EQ(seen, before);
  }
}

TEST_P(SetEncodingTest, MemoryUsageFollowsTheSize) {
  const Set set = filled(100);
  EXPECT_GT(set.memory_usage(0), filled(10).memory_usage(0) * 4);
  EXPECT_NEAR(static_cast<double>(set.memory_usage(5)), static_cast<double>(set.memory_usage(0)), 200);
}

TEST(SetTest, ConvertsJustPastEachLimit) {
  EXPECT_EQ(set_of({"1", "2", "3", "4", "5", "6", "7", "8", "8"}).encoding_name(), "intset");
  EXPECT_EQ(set_of({"1", "2", "3", "4", "5", "6", "7", "8", "9"}).encoding_name(), "hashtable");
  EXPECT_EQ(set_of({"1", "2", "3", "a", "a"}).encoding_name(), "listpack");
  EXPECT_EQ(set_of({"1", "2", "3", "4", "a"}).encoding_name(), "hashtable");
  EXPECT_EQ(set_of({"a", "b", "c", "d", "1"}).encoding_name(), "hashtable");
  EXPECT_EQ(set_of({"a", "fives"}).encoding_name(), "listpack");
  EXPECT_EQ(set_of({"a", "123456"}).encoding_name(), "hashtable");
  EXPECT_EQ(set_of({"-12345", "1", "a"}).encoding_name(), "hashtable");
  EXPECT_EQ(members_of(set_of({"-1", "a", "123456"})), (Members{"-1", "a", "123456"}));
}

TEST(SetTest, ReserveChoosesByCountAndFirstMember) {
  const auto reserved = [](Set set, size_t count, std::string_view first) {
    set.reserve(count, first, kSmall);
    return set.encoding_name();
  };
  EXPECT_EQ(reserved(Set(), 8, "1"), "intset");
  EXPECT_EQ(reserved(Set(), 9, "1"), "hashtable");
  EXPECT_EQ(reserved(Set(), 4, "a"), "listpack");
  EXPECT_EQ(reserved(Set(), 5, "a"), "hashtable");
  EXPECT_EQ(reserved(set_of({"1"}), 8, "a"), "intset");
  EXPECT_EQ(reserved(set_of({"1"}), 9, "1"), "hashtable");
  EXPECT_EQ(reserved(set_of({"a"}), 4, "1"), "listpack");
  EXPECT_EQ(reserved(set_of({"a"}), 5, "1"), "hashtable");
}

TEST(SetTest, PacksIntegersOnlyWhenAllMembersAre) {
  Set set = set_of({"2", "too long", "1"});
  set.pack_integers(kSmall);
  EXPECT_EQ(set.encoding_name(), "hashtable");
  set.remove(Element("too long"));
  set.pack_integers(kSmall);
  EXPECT_EQ(set.encoding_name(), "intset");
  EXPECT_EQ(members_of(set), (Members{"1", "2"}));
}

TEST(SetTest, AdoptsStoredFormsWithinTheLimits) {
  constexpr SetLimits kTiny{.max_intset_entries = 1, .packed = {.max_entries = 1, .max_value = 5}};
  const Set numbers = set_of({"1", "2"});
  EXPECT_EQ(Set::adopt(numbers.integers()->clone(), kSmall).integers()->bytes(), numbers.integers()->bytes());
  EXPECT_EQ(Set::adopt(numbers.integers()->clone(), kTiny).encoding_name(), "hashtable");

  ZipList list = set_of({"a", "1"}).packed()->clone();
  EXPECT_EQ(Set::adopt(list.clone(), kSmall)->packed()->bytes(), list.bytes());
  EXPECT_EQ(Set::adopt(list.clone(), kTiny)->encoding_name(), "hashtable");
  list.push_back(Element("a"));
  EXPECT_FALSE(Set::adopt(std::move(list), kSmall));
}

}  // namespace
}  // namespace dunlin
