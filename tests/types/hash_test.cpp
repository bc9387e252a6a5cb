#include "dunlin/types/hash.h"

#include <gtest/gtest.h>

#include <map>
#include <set>
#include <string>

namespace dunlin {
namespace {

using FieldPairs = std::multimap<std::string, std::string>;

constexpr PackedLimits kSmallHash{.max_entries = 2, .max_value = 5};

Hash hash_of(const FieldPairs& pairs) {
  Hash hash;
  for (const auto& [field, value] : pairs) hash.set(field, Element(value), kSmallHash);
  return hash;
}

FieldPairs pairs_of(const Hash& hash) {
  FieldPairs pairs;
  hash.for_each([&](Element field, Element value) { pairs.emplace(field.to_string(), value.to_string()); });
  return pairs;
}

/// Fields and values come from one pool, so that a search which looked at values would be caught.
std::string word(uint64_t number) {
  return std::string(number % 3 == 0 ? 0 : number * 5, 'w') + std::to_string(number);
}

/// Runs once in each encoding.
class HashEncodingTest : public testing::TestWithParam<std::string_view> {
 protected:
  Hash filled(size_t count) const {
    Hash hash;
    for (size_t number = 0; number < count; ++number)
      hash.set(word(number), Element(word(number) + "!"), limits);
    EXPECT_EQ(hash.encoding_name(), GetParam());
    return hash;
  }

  PackedLimits limits{.max_entries = GetParam() == "hashtable" ? 0 : 128, .max_value = 1000};
  Random random{1};
};

INSTANTIATE_TEST_SUITE_P(Each, HashEncodingTest, testing::Values("listpack", "hashtable"));

TEST_P(HashEncodingTest, AgreesWithStdMap) {
  Hash hash;
  std::map<std::string, std::string> model;
  for (int step = 0; step < 5000; ++step) {
    const std::string field = word(random.below(70));
    const std::string value = word(random.below(70));
    const auto found = hash.get(field);
    ASSERT_EQ(found ? found->to_string() : "absent", model.contains(field) ? model[field] : "absent");
    if (random.below(3) == 0) {
      ASSERT_EQ(hash.remove(field), model.erase(field) == 1);
    } else {
      ASSERT_EQ(hash.set(field, Element::compact(value), limits),
                model.insert_or_assign(field, value).second);
    }
    ASSERT_EQ(hash.size(), model.size());
  }
  const Hash copy = hash.clone();
  hash = Hash();
  EXPECT_EQ(copy.encoding_name(), GetParam());
  EXPECT_EQ(pairs_of(copy), FieldPairs(model.begin(), model.end()));
}

TEST_P(HashEncodingTest, UpdateSeesTheOldValueAndMayDecline) {
  Hash hash;
  const auto times_ten = [](std::optional<Element> old) {
    return Element(old ? *old->to_integer() * 10 : 1);
  };
  const auto decline = [](std::optional<Element> /*old*/) { return std::nullopt; };
  EXPECT_TRUE(hash.update("n", limits, times_ten));
  EXPECT_FALSE(hash.update("n", limits, times_ten));
  EXPECT_FALSE(hash.update("n", limits, decline));
  EXPECT_FALSE(hash.update("other", limits, decline));
  EXPECT_EQ(pairs_of(hash), (FieldPairs{{"n", "10"}}));
}

TEST_P(HashEncodingTest, ScanVisitsEachPairOnce) {
  const Hash hash = filled(60);
  FieldPairs seen;
  uint64_t cursor = 0;
  do {
    cursor = hash.scan(
        cursor, [&](Element field, Element value) { seen.emplace(field.to_string(), value.to_string()); });
  } while (cursor != 0);
  EXPECT_EQ(seen, pairs_of(hash));
}

TEST_P(HashEncodingTest, SamplesAreDistinctPairs) {
  const Hash hash = filled(40);
  for (const size_t count : {0, 1, 5, 20, 40}) {
    std::set<std::string> fields;
    hash.sample(count, random, [&](Element field, Element value) {
      EXPECT_TRUE(fields.insert(field.to_string()).second);
      EXPECT_EQ(value.to_string(), field.to_string() + "!");
    });
    EXPECT_EQ(fields.size(), count);
  }
}

TEST_P(HashEncodingTest, DrawsAreFair) {
  const Hash hash = filled(10);
  std::map<std::string, int> picks;
  int left = 3000;
  hash.draw(random, [&](Element field, Element value) {
    EXPECT_EQ(value.to_string(), field.to_string() + "!");
    ++picks[field.to_string()];
    ++picks[hash.random_field(random).to_string()];
    return --left > 0;
  });
  EXPECT_EQ(picks.size(), hash.size());
  for (const auto& [field, times] : picks) EXPECT_NEAR(times, 600, 150) << field;
}

TEST_P(HashEncodingTest, MemoryUsageCoversTheStrings) {
  const Hash hash = filled(60);
  size_t bytes = 0;
  hash.for_each([&](Element field, Element value) { bytes += field.size() + value.size(); });
  EXPECT_GT(hash.memory_usage(0), bytes);
  EXPECT_LT(hash.memory_usage(0), bytes * 3 / 2);
}

TEST(HashTest, ConvertsJustPastEachLimit) {
  EXPECT_EQ(hash_of({{"fives", "12345"}, {"b", "1"}, {"b", "2"}}).encoding_name(), "listpack");
  for (const FieldPairs& pairs : {FieldPairs{{"a", "1"}, {"b", "2"}, {"c", "3"}},
                                  FieldPairs{{"a", "1"}, {"sixsix", "2"}}, FieldPairs{{"a", "123456"}}}) {
    const Hash hash = hash_of(pairs);
    EXPECT_EQ(hash.encoding_name(), "hashtable");
    EXPECT_EQ(pairs_of(hash), pairs);
  }
  EXPECT_EQ(pairs_of(hash_of({{"a", "1"}, {"a", "too long"}})), (FieldPairs{{"a", "too long"}}));
}

TEST(HashTest, ReserveConvertsAhead) {
  Hash hash = hash_of({{"a", "1"}});
  hash.reserve(2, kSmallHash);
  EXPECT_EQ(hash.encoding_name(), "listpack");
  hash.reserve(3, kSmallHash);
  EXPECT_EQ(hash.encoding_name(), "hashtable");
  EXPECT_EQ(pairs_of(hash), (FieldPairs{{"a", "1"}}));
}

TEST(HashTest, AdoptsOnlyWholePairsWithDistinctFields) {
  ZipList list = hash_of({{"a", "a"}, {"b", "a"}}).packed()->clone();
  EXPECT_EQ(Hash::adopt(list.clone(), kSmallHash)->packed()->bytes(), list.bytes());
  EXPECT_EQ(Hash::adopt(list.clone(), {.max_entries = 1, .max_value = 5})->encoding_name(), "hashtable");
  list.push_back(Element("b"));
  EXPECT_FALSE(Hash::adopt(list.clone(), kSmallHash));
  list.push_back(Element("2"));
  EXPECT_FALSE(Hash::adopt(list.clone(), kSmallHash));
}

}  // namespace
}  // namespace dunlin
