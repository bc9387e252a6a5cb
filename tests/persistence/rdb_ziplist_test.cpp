#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "dunlin/base/random.h"
#include "dunlin/persistence/rdb/ziplist.h"

namespace dunlin {
namespace {

using namespace std::string_view_literals;

ZipList packed_texts(const std::vector<std::string>& texts) {
  ZipList list;
  for (const std::string& text : texts) list.push_back(Element(text));
  return list;
}

std::string ziplist_of(const ZipList& list) {
  Block<char> storage;
  return std::string(rdb::encode_ziplist(list.view(), storage));
}

void expect_round_trip(const ZipList& list) {
  const auto read = rdb::decode_ziplist(ziplist_of(list));
  ASSERT_TRUE(read && read->bytes() == list.bytes());
}

TEST(RdbZipListTest, WritesTheDocumentedBytes) {
  EXPECT_EQ(ziplist_of(ZipList()), "\x0b\0\0\0\x0a\0\0\0\0\0\xff"sv);
  EXPECT_EQ(ziplist_of(packed_texts({"2", "hi", "-2", "258", "65536"})),
            "\x1d\0\0\0\x17\0\0\0\x05\0"
            "\0\xf3"
            "\x02\x02hi"
            "\x04\xfe\xfe"
            "\x03\xc0\x02\x01"
            "\x04\xf0\0\0\x01"
            "\xff"sv);
  const std::string strings = ziplist_of(packed_texts({std::string(300, 'a'), std::string(16384, 'b')}));
  EXPECT_EQ(strings.substr(10, 4), "\0\x41\x2c\x61"sv);
  EXPECT_EQ(strings.substr(313, 11), "\xfe\x2f\x01\0\0\x80\0\0\x40\0\x62"sv);
}

TEST(RdbZipListTest, IntegersTakeTheirShortestForm) {
  const std::pair<int64_t, size_t> largest_of_size[] = {
      {INT8_MAX, 1}, {INT16_MAX, 2}, {(1 << 23) - 1, 3}, {INT32_MAX, 4}, {INT64_MAX, 8}};
  for (const auto& [largest, size] : largest_of_size) {
    for (const int64_t value : {largest, -largest - 1}) {
      const ZipList list = packed_texts({std::to_string(value)});
      EXPECT_EQ(ziplist_of(list).size(), 13 + size);
      expect_round_trip(list);
    }
  }
}

TEST(RdbZipListTest, ReadsBackWhatItWrites) {
  Random random(5);
  for (int round = 0; round < 300; ++round) {
    std::vector<std::string> texts(random.below(30));
    for (std::string& text : texts) {
      text = random.below(2) == 0 ? std::to_string(static_cast<int64_t>(random.next()) >> random.below(64))
                                  : std::string(random.below(size_t{1} << random.below(16)), 'x');
    }
    expect_round_trip(packed_texts(texts));
  }
  // The entries that grow most in either direction.
  for (const size_t size : {126, 250, 251, 4096, 16383})
    expect_round_trip(packed_texts(std::vector(100, std::string(size, 'x'))));
  expect_round_trip(packed_texts(std::vector<std::string>(70'000, "13")));
}

TEST(RdbZipListTest, ReadsFormsThatItNeverWrites) {
  // An unknown count, a wide field that holds 0, and digits kept as a string with a long length.
  const auto list = rdb::decode_ziplist("\x14\0\0\0\x0a\0\0\0\xff\xff\xfe\0\0\0\0\x40\x02\x34\x32\xff"sv);
  EXPECT_TRUE(list && list->bytes() == packed_texts({"42"}).bytes());
}

TEST(RdbZipListTest, RejectsDamagedBytesOrReadsThemSafely) {
  const std::string good =
      ziplist_of(packed_texts({"a", "7", "-300", std::string(260, 'x'), "99999999999", ""}));
  for (size_t size = 0; size < good.size(); ++size) EXPECT_FALSE(rdb::decode_ziplist(good.substr(0, size)));
  EXPECT_FALSE(rdb::decode_ziplist(good + '\xff'));
  for (size_t at = 0; at < good.size(); ++at) {
    for (const int mask : {0x01, 0x10, 0x40, 0x80, 0xc0, 0xfe, 0xff}) {
      std::string bytes = good;
      bytes[at] = static_cast<char>(bytes[at] ^ mask);
      const auto list = rdb::decode_ziplist(bytes);
      if (!list) continue;
      ASSERT_TRUE(at > 10 && at + 1 < good.size()) << at;
      ASSERT_TRUE(list->size() == 6 && ZipList::from_bytes(list->bytes())) << at;
    }
  }
}

TEST(RdbZipListTest, RejectsTagsThatMeanNothing) {
  std::string bytes = ziplist_of(packed_texts({"1000"}));
  for (const char tag : {'\x81', '\xc1', '\xef', '\xff'}) {
    bytes[11] = tag;
    EXPECT_FALSE(rdb::decode_ziplist(bytes));
  }
}

}  // namespace
}  // namespace dunlin
