#include <gtest/gtest.h>

#include "dunlin/base/bytes.h"
#include "dunlin/base/memory.h"
#include "dunlin/base/signal.h"
#include "dunlin/base/siphash.h"
#include "dunlin/base/zeroed_array.h"

namespace dunlin {
namespace {

// The values are OpenSSL's, for the key 00 01 .. 0f and the messages 00 01 .. of each length.
TEST(SipHashTest, MatchesAnotherImplementation) {
  constexpr SipKey kKey{.low = 0x0706050403020100, .high = 0x0f0e0d0c0b0a0908};
  std::string message;
  for (char byte = 0; byte < 15; ++byte) message += byte;
  EXPECT_EQ(siphash13(kKey, ""), 0xabac0158050fc4dcU);
  EXPECT_EQ(siphash13(kKey, message.substr(0, 3)), 0x8bf80ab8e7ddf7fbU);
  EXPECT_EQ(siphash13(kKey, message.substr(0, 8)), 0x369095118d299a8eU);
  EXPECT_EQ(siphash13(kKey, message), 0xd320d86d2a519956U);
}

TEST(UsedMemoryTest, CountsTheHeapAndMappedTables) {
  constexpr size_t kSize = 4 << 20;
  const size_t before = used_memory();
  {
    const auto block = allocate_block<char>(kSize);
    const ZeroedArray<char> table(kSize);
    EXPECT_EQ(table[kSize - 1], 0);
    EXPECT_GE(used_memory(), before + 2 * kSize);
  }
  EXPECT_LT(used_memory(), before + kSize / 2);
}

TEST(SignalTest, CallsActiveListenersInOrderEvenWhenOneSwitchesOff) {
  enum class Place { kUsual, kSecond, kLast };
  Signal<void(std::string&), Place> signal;
  Listener<void(std::string&)> last(signal, [](std::string& calls) { calls += 'c'; }, Place::kLast);
  Listener<void(std::string&)> once(
      signal,
      [&once](std::string& calls) {
        calls += 'b';
        once.set_active(false);
      },
      Place::kSecond);
  Listener<void(std::string&)> first(signal, [](std::string& calls) { calls += 'a'; });
  EXPECT_FALSE(signal.has_listeners());
  for (auto* slot : {&last, &first, &once}) slot->set_active(true);
  std::string calls;
  signal(calls);
  signal(calls);
  EXPECT_EQ(calls, "abcac");
}

TEST(BytesTest, CopiesEverySizeAlsoOverItself) {
  std::string original(100, '\0');
  for (size_t index = 0; index < original.size(); ++index) original[index] = static_cast<char>(index);
  for (size_t size = 0; size <= 40; ++size) {
    for (const size_t target : {0, 7, 10, 13, 55}) {
      std::string bytes = original;
      EXPECT_EQ(copy_bytes(std::string_view(bytes).substr(10, size), &bytes[target]), &bytes[target + size]);
      EXPECT_EQ(bytes, std::string(original).replace(target, size, original, 10, size));
    }
  }
}

TEST(BytesTest, ComparingSeesEveryByteAndTheSize) {
  for (size_t size = 0; size <= 40; ++size) {
    const std::string text(size, 'a');
    EXPECT_TRUE(equal_bytes(text, std::string(size, 'a')));
    EXPECT_FALSE(equal_bytes(text, text + 'a'));
    for (size_t index = 0; index < size; ++index)
      EXPECT_FALSE(equal_bytes(text, std::string(text).replace(index, 1, "b")));
  }
}

}  // namespace
}  // namespace dunlin
