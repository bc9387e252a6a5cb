#include "dunlin/base/key_slot.h"

#include <gtest/gtest.h>

#include "dunlin/base/random.h"

namespace dunlin {
namespace {

TEST(KeySlotTest, TheCrcAgreesWithOneBitAtATimeForEveryLength) {
  EXPECT_EQ(crc16("123456789"), 0x31c3);
  Random random(1);
  std::string bytes;
  uint16_t expected = 0;
  while (bytes.size() < 100) {
    EXPECT_EQ(crc16(bytes), expected) << bytes.size();
    bytes += static_cast<char>(random.next());
    expected ^= static_cast<uint16_t>(static_cast<uint8_t>(bytes.back()) << 8);
    for (int bit = 0; bit < 8; ++bit)
      expected = static_cast<uint16_t>(expected << 1 ^ (expected >= 0x8000 ? 0x1021 : 0));
  }
}

TEST(KeySlotTest, OnlyTheFirstTagCountsAndOnlyIfItIsNotEmpty) {
  EXPECT_EQ(key_slot("foo"), 12182);
  EXPECT_EQ(key_slot(""), 0);
  for (const char* key : {"{foo}", "a{foo}b{bar}", "}{foo}}"}) EXPECT_EQ(key_slot(key), 12182) << key;
  EXPECT_EQ(key_slot("a{{foo}}"), key_slot("{foo"));
  for (const char* key : {"{}{foo}", "{foo", "foo}"})
    EXPECT_EQ(key_slot(key), crc16(key) % kSlotCount) << key;
}

TEST(KeySlotTest, APatternHasASlotOnlyIfNoWildcardComesBeforeTheEndOfItsTag) {
  for (const char* pattern : {"foo", "{foo}*", "a{foo}[x]?"})
    EXPECT_EQ(pattern_slot(pattern), 12182) << pattern;
  for (const char* pattern : {"*{foo}", "{fo?}", "{}{foo}*", "\\{foo}", "foo*"})
    EXPECT_EQ(pattern_slot(pattern), std::nullopt) << pattern;
}

TEST(KeySlotTest, AHashCarriesAnySlot) {
  for (const Slot slot : std::initializer_list<Slot>{0, 1, 16383}) {
    EXPECT_FALSE(has_slot_noted(hash_bytes(std::to_string(slot))));
    EXPECT_EQ(slot_of({"foo", with_slot_noted(hash_bytes("foo"), slot)}), slot);
  }
}

}  // namespace
}  // namespace dunlin
