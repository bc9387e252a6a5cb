#include "dunlin/containers/intset.h"

#include <gtest/gtest.h>

#include <set>
#include <string>

#include "dunlin/base/random.h"

namespace dunlin {
namespace {

using namespace std::string_view_literals;

/// Close to zero or to an end of one of the first `widths` integer types.
int64_t edge_value(Random& random, uint64_t widths) {
  constexpr int64_t kLargest[] = {40, INT16_MAX, INT32_MAX, INT64_MAX};
  const int64_t largest = kLargest[random.below(widths + 1)];
  const int64_t value = largest - static_cast<int64_t>(random.below(40));
  return random.below(2) == 0 ? value : -value - 1;
}

TEST(IntSetTest, AgreesWithStdSetAcrossEveryWidening) {
  Random random(1);
  for (int round = 0; round < 30; ++round) {
    IntSet set;
    std::set<int64_t> model;
    for (uint64_t step = 0; step < 900; ++step) {
      const int64_t probe = edge_value(random, 3);
      ASSERT_EQ(set.contains(probe), model.contains(probe));
      if (random.below(3) == 0) {
        ASSERT_EQ(set.erase(probe), model.erase(probe) == 1);
      } else {
        const int64_t value = edge_value(random, round % 3 == 0 && step >= 300 ? 3 : 1 + step / 300);
        ASSERT_EQ(set.insert(value), model.insert(value).second);
      }
      ASSERT_EQ(set.size(), model.size());
      ASSERT_TRUE(set.check_invariants());
    }
    const auto copy = IntSet::from_bytes(set.clone().bytes());
    ASSERT_TRUE(copy);
    size_t index = 0;
    for (const int64_t value : model) ASSERT_EQ((*copy)[index++], value);
  }
}

TEST(IntSetTest, BytesAreThoseOfRdbFiles) {
  IntSet set;
  EXPECT_EQ(set.bytes(), "\2\0\0\0\0\0\0\0"sv);
  EXPECT_EQ(set.memory_usage(), 0U);
  set.insert(INT16_MAX);
  set.insert(-2);
  EXPECT_EQ(set.bytes(), "\2\0\0\0\2\0\0\0\xfe\xff\xff\x7f"sv);
  set.insert(INT16_MAX + 1);
  set.erase(INT16_MAX);
  EXPECT_EQ(set.bytes(), "\4\0\0\0\2\0\0\0\xfe\xff\xff\xff\0\x80\0\0"sv);
}

TEST(IntSetTest, RefusesMalformedBytes) {
  const auto good = "\2\0\0\0\2\0\0\0\1\0\2\0"sv;
  EXPECT_TRUE(IntSet::from_bytes(good));
  for (size_t size = 0; size < good.size(); ++size) EXPECT_FALSE(IntSet::from_bytes(good.substr(0, size)));
  EXPECT_FALSE(IntSet::from_bytes(std::string(good) + "\3\3"));
  EXPECT_FALSE(IntSet::from_bytes("\1\0\0\0\2\0\0\0\1\2"sv)) << "unknown width";
  EXPECT_FALSE(IntSet::from_bytes("\2\0\0\0\2\0\0\0\2\0\1\0"sv)) << "descending";
  EXPECT_FALSE(IntSet::from_bytes("\2\0\0\0\2\0\0\0\1\0\1\0"sv)) << "repeated";
  EXPECT_FALSE(IntSet::from_bytes("\2\0\0\0\1\0\0\x80\1\0"sv)) << "a length that wraps in 32 bits";
}

}  // namespace
}  // namespace dunlin
