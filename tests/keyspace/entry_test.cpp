#include "dunlin/keyspace/entry.h"

#include <gtest/gtest.h>

#include <string>

#include "dunlin/types/string.h"

namespace dunlin {
namespace {

/// The blocks that Redis 7.4 takes for a string key, without rounding any but the value's.
size_t least_bytes_in_redis(size_t key_size, size_t value_size, bool has_ttl) {
  constexpr size_t kTableEntry = 24;
  constexpr size_t kObject = 16;
  const size_t value =
      value_size <= 44 ? value_size + 4 : size_class(value_size + (value_size < 256 ? 4 : 6));
  return kTableEntry * (has_ttl ? 2 : 1) + key_size + 2 + kObject + value;
}

TEST(EntryTest, AStringOfAnySizeTakesNoMoreThanInRedis) {
  const std::string bytes(3 * Entry::kMaxEmbedded, 'v');
  for (const size_t key_size : {1, 8, 14, 17, 25, 36, 49, 64, 100}) {
    for (const UnixMillis deadline : {kNever, UnixMillis{5}}) {
      for (size_t size = 0; size <= bytes.size(); size += size < 2100 ? 1 : 13) {
        const std::string_view value(bytes.data(), size);
        const EntryPtr entry = Entry::make_text(std::string(key_size, 'k'), value, deadline);
        ASSERT_EQ(entry->string().bytes(), value);
        ASSERT_LE(entry->memory_usage(0) * 100,
                  least_bytes_in_redis(key_size, size, deadline != kNever) * 101)
            << "key of " << key_size << ", value of " << size << ", deadline " << deadline;
      }
    }
  }
}

TEST(EntryTest, AStringNearASizeClassIsOverwrittenCopiedAndMoved) {
  const std::string long_key(70'000, 'k');
  for (size_t size = 980; size <= 1030; ++size) {
    const std::string value(size, 'b');
    EntryPtr entry = Entry::make_text("key:0000000001", std::string(size, 'a'));
    const EntryPtr copy = entry->copy_to("copy");
    const char* const place = entry->string().bytes().data();
    ASSERT_TRUE(entry->try_overwrite(Element(value)));
    EXPECT_EQ(entry->string().bytes().data(), place);
    EXPECT_FALSE(entry->try_overwrite(Element(value + 'b')));
    EXPECT_EQ(copy->string().bytes(), std::string(size, 'a'));

    for (const std::string_view key :
         std::initializer_list<std::string_view>{"key:0000000001", "k", long_key}) {
      entry = entry->move_to(key, 5);
      EXPECT_EQ(entry->key(), key);
      EXPECT_EQ(entry->deadline(), 5);
      EXPECT_EQ(entry->string().bytes(), value);
      EXPECT_EQ(entry->encoding_name(), "raw");
      EXPECT_EQ(entry->memory_usage(0), Entry::make_text(key, value, 5)->memory_usage(0));
    }
  }
}

TEST(EntryTest, AShortEditedStringAndItsCopyTakeTwoSmallBlocksEach) {
  const size_t before = used_memory();
  const EntryPtr entry = Entry::make("flags:17", String("12345678"));
  const EntryPtr copy = entry->copy_to("flags:18");
  EXPECT_LE(used_memory() - before, 2 * 48U);
  EXPECT_EQ(copy->string().bytes(), "12345678");
}

TEST(EntryTest, AnEditCopiesAStringOnlyWhileItIsShared) {
  const std::string bytes(10'000, 'a');
  String string(bytes);
  const char* const place = string.view().data();
  EXPECT_NE(string.share(), nullptr);
  EXPECT_EQ(string.edit().view().data(), place);

  String copy = string.clone();
  EXPECT_EQ(copy.view().data(), place);
  string.edit().append("b");
  EXPECT_EQ(string.view(), bytes + "b");
  EXPECT_EQ(copy.view(), bytes);
  EXPECT_EQ(copy.edit().view().data(), place);
}

TEST(EntryTest, MemoryUsageIsWhatAStringTakesAndGivesBack) {
  const std::string value(1000, 'v');
  const size_t before = used_memory();
  EntryPtr entry = Entry::make_text("key:0000000001", value, 5)->move_to("key:0000000002", 6);
  EXPECT_EQ(used_memory() - before, entry->memory_usage(0));
  EXPECT_LE(entry->memory_usage(0), 1072U);
  entry.reset();
  EXPECT_EQ(used_memory(), before);
}

}  // namespace
}  // namespace dunlin
