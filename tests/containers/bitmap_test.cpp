#include "dunlin/containers/bitmap.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "dunlin/base/random.h"
#include "support/random_texts.h"

namespace dunlin::bitmap {
namespace {

Range random_range(Random& random, std::string_view bytes) {
  const uint64_t a = random.below(bytes.size() * 8);
  const uint64_t b = random.below(bytes.size() * 8);
  return {.first = std::min(a, b), .last = std::max(a, b)};
}

TEST(BitmapTest, BitZeroIsTheHighestOfTheFirstByte) {
  std::string bytes(2, '\0');
  set(bytes, 0, true);
  set(bytes, 14, true);
  set(bytes, 15, true);
  set(bytes, 14, false);
  EXPECT_EQ(bytes, "\x80\x01");
  EXPECT_TRUE(get(bytes, 15));
  EXPECT_FALSE(get(bytes, 14));
  EXPECT_FALSE(get(bytes, 16));
}

TEST(BitmapTest, CountAgreesWithCountingBitByBit) {
  Random random(1);
  for (int round = 0; round < 300; ++round) {
    const std::string bytes = random_bytes(random, 1 + random.below(round % 2 == 0 ? 4 : 3000));
    const Range range = random_range(random, bytes);
    uint64_t expected = 0;
    for (uint64_t offset = range.first; offset <= range.last; ++offset)
      expected += get(bytes, offset) ? 1 : 0;
    ASSERT_EQ(count(bytes, range), expected);
  }
  EXPECT_EQ(count(std::string(5000, '\xff'), {.first = 0, .last = 39'999}), 40'000U);
}

TEST(BitmapTest, FindAgreesWithSearchingBitByBit) {
  Random random(2);
  for (int round = 0; round < 2000; ++round) {
    const bool bit = random.below(2) == 0;
    std::string bytes(1 + random.below(round % 2 == 0 ? 3 : 400), bit ? '\0' : '\xff');
    for (uint64_t left = random.below(4); left > 0; --left) set(bytes, random.below(bytes.size() * 8), bit);
    const Range range = random_range(random, bytes);
    std::optional<uint64_t> expected;
    for (uint64_t offset = range.first; offset <= range.last && !expected; ++offset) {
      if (get(bytes, offset) == bit) expected = offset;
    }
    ASSERT_EQ(find(bytes, range, bit), expected);
  }
}

char combined_byte(Operation operation, const std::vector<std::string>& sources, size_t index) {
  int result = operation == Operation::kAnd ? 0xff : 0;
  for (const std::string& source : sources) {
    const int byte = index < source.size() ? static_cast<uint8_t>(source[index]) : 0;
    if (operation == Operation::kAnd) result &= byte;
    if (operation == Operation::kOr) result |= byte;
    if (operation == Operation::kXor) result ^= byte;
    if (operation == Operation::kNot) result = ~byte;
  }
  return static_cast<char>(result);
}

TEST(BitmapTest, CombinePadsShortSourcesWithZeros) {
  Random random(3);
  for (int round = 0; round < 200; ++round) {
    const auto operation = static_cast<Operation>(round % 4);
    std::vector<std::string> sources(operation == Operation::kNot ? 1 : 1 + random.below(4));
    size_t longest = 0;
    for (std::string& source : sources) {
      source = random_bytes(random, random.below(round % 5 == 0 ? 20'000 : 50));
      longest = std::max(longest, source.size());
    }
    std::string result = random_bytes(random, longest);
    combine(operation, std::vector<std::string_view>(sources.begin(), sources.end()), result);
    std::string expected;
    for (size_t index = 0; index < longest; ++index) expected += combined_byte(operation, sources, index);
    ASSERT_EQ(result, expected);
  }
}

TEST(BitmapTest, FieldsOfEveryWidthAndAlignmentTouchOnlyTheirBits) {
  Random random(4);
  for (unsigned width = 1; width <= 64; ++width) {
    for (uint64_t offset = 0; offset < 16; ++offset) {
      const Field field{.offset = offset, .width = width, .is_signed = width == 64 || random.below(2) == 0};
      std::string bytes = random_bytes(random, field.bytes_needed() + random.below(2));
      std::string expected = bytes;
      const auto value = static_cast<int64_t>(random.next());
      for (unsigned bit = 0; bit < width; ++bit) {
        set(expected, offset + width - 1 - bit, ((value >> bit) & 1) != 0);
      }
      field.write(bytes, value);
      ASSERT_EQ(bytes, expected);
      ASSERT_EQ(field.read(bytes), field.fit(value, Overflow::kWrap));
    }
  }
}

TEST(BitmapTest, FieldReadsZerosPastTheEnd) {
  EXPECT_EQ((Field{.offset = 4, .width = 8, .is_signed = false}.read("\xff")), 0xf0);
  EXPECT_EQ((Field{.offset = 4, .width = 8, .is_signed = true}.read("\xff")), -16);
  EXPECT_EQ((Field{.offset = 99, .width = 64, .is_signed = true}.read("")), 0);
}

TEST(BitmapTest, OverflowWrapsSaturatesOrFails) {
  const Field i8{.offset = 0, .width = 8, .is_signed = true};
  EXPECT_EQ(i8.fit(127, Overflow::kFail), 127);
  EXPECT_EQ(i8.fit(128, Overflow::kFail), std::nullopt);
  EXPECT_EQ(i8.fit(128, Overflow::kWrap), -128);
  EXPECT_EQ(i8.fit(-129, Overflow::kSaturate), -128);
  const Field u63{.offset = 0, .width = 63, .is_signed = false};
  EXPECT_EQ(u63.fit(-1, Overflow::kWrap), INT64_MAX);
  EXPECT_EQ(u63.fit(-1, Overflow::kSaturate), 0);
  const Field i64{.offset = 0, .width = 64, .is_signed = true};
  EXPECT_EQ(i64.fit(__int128_t{INT64_MAX} + 1, Overflow::kWrap), INT64_MIN);
  EXPECT_EQ(i64.fit(__int128_t{INT64_MAX} + 1, Overflow::kSaturate), INT64_MAX);
}

}  // namespace
}  // namespace dunlin::bitmap
