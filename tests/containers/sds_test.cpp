#include "dunlin/containers/sds.h"

#include <gtest/gtest.h>

#include <string>

#include "dunlin/base/random.h"

namespace dunlin {
namespace {

TEST(SdsTest, AgreesWithStdStringAcrossHeaderWidths) {
  Random random(1);
  Sds sds;
  std::string model;
  for (int step = 0; step < 3000; ++step) {
    const size_t amount = random.below(size_t{1} << random.below(18));
    switch (random.below(4)) {
      case 0:
        sds.resize(amount);
        model.resize(amount);
        break;
      case 1:
        sds.shrink_to_fit();
        break;
      default:
        const std::string bytes(amount, static_cast<char>(random.next()));
        sds.append(bytes);
        model += bytes;
    }
    ASSERT_EQ(sds.view(), model);
    ASSERT_GE(sds.capacity(), sds.size());
    ASSERT_TRUE(sds.check_invariants());
  }
}

TEST(SdsTest, ShortStringHasAThreeByteHeader) { EXPECT_EQ(Sds("thirteen byte").memory_usage(), 16U); }

TEST(SdsTest, GrowthDoublesAndThenAddsOneMebibyte) {
  constexpr size_t kMebibyte = 1 << 20;
  Sds small;
  small.append(std::string(1000, 'x'));
  EXPECT_GE(small.capacity(), 2000U);
  Sds large;
  large.append(std::string(8 * kMebibyte, 'x'));
  EXPECT_GE(large.capacity(), 9 * kMebibyte);
  EXPECT_LE(large.capacity(), 10 * kMebibyte);
}

}  // namespace
}  // namespace dunlin
