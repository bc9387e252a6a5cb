#include "dunlin/containers/ziplist.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>
#include <string>
#include <vector>

#include "dunlin/base/random.h"
#include "support/random_texts.h"

namespace dunlin {
namespace {

using namespace std::string_view_literals;
using Model = std::deque<std::string>;

ZipList make_list(const Model& texts) {
  ZipList list;
  for (const std::string& text : texts) list.push_back(Element(text));
  return list;
}

void expect_holds(const ZipList& list, const Model& model) {
  ASSERT_EQ(ziplist::validate(list.bytes()), model.size());
  ASSERT_EQ(list.size(), model.size());
  ASSERT_EQ(list.empty(), model.empty());
  ZipList::Position at = list.begin();
  for (const std::string& text : model) {
    ASSERT_EQ(list.at(at).to_string(), text);
    ASSERT_EQ(list.previous(list.next(at)), at);
    at = list.next(at);
  }
  ASSERT_EQ(at, list.end());
}

/// Mostly entries of 250 to 254 bytes, which pass a widening on.
std::string text_near_the_wide_field(Random& random) {
  std::string text(random.below(8) == 0 ? random.below(300) : 246 + random.below(6), 'x');
  return text;
}

void run_random_changes(uint64_t seed, std::string (*draw)(Random&)) {
  Random random(seed);
  ZipList list;
  Model model;
  for (int step = 0; step < 4000; ++step) {
    const size_t index = random.below(model.size() + 1);
    const size_t count = model.size() > 30 ? random.below(40) : random.below(3);
    std::vector<std::string> texts(random.below(4));
    for (std::string& text : texts) text = draw(random);
    const std::vector<std::string_view> views(texts.begin(), texts.end());
    const std::vector<Element> elements(views.begin(), views.end());

    if (count == 1 && texts.size() == 1 && index < model.size()) {
      list.replace(list.position_of(index), elements[0]);
    } else {
      list.splice(list.position_of(index), count, elements);
    }
    const auto first = model.begin() + static_cast<ptrdiff_t>(index);
    auto at = model.erase(first, first + static_cast<ptrdiff_t>(std::min(count, model.size() - index)));
    for (const std::string& text : texts) at = model.insert(at, text) + 1;
    ASSERT_NO_FATAL_FAILURE(expect_holds(list, model)) << "step " << step;

    const std::string wanted = draw(random);
    const size_t stride = 1 + random.below(3);
    size_t found = 0;
    while (found < model.size() && model[found] != wanted) found += stride;
    ASSERT_EQ(list.find(wanted, stride), list.position_of(found));
  }
}

TEST(ZipListTest, AgreesWithDeque) { run_random_changes(1, random_element); }
TEST(ZipListTest, AgreesWithDequeThroughCascades) { run_random_changes(2, text_near_the_wide_field); }

TEST(ZipListTest, WritesTheDocumentedBytes) {
  EXPECT_EQ(ZipList().bytes(), "\x0b\0\0\0\x0a\0\0\0\0\0\xff"sv);
  EXPECT_EQ(make_list({"2", "hi", "-2", "258", "65536"}).bytes(),
            "\x1d\0\0\0\x17\0\0\0\x05\0"
            "\0\xf3"
            "\x02\x02hi"
            "\x04\xfe\xfe"
            "\x03\xc0\x02\x01"
            "\x04\xf0\0\0\x01"
            "\xff"sv);
  const ZipList strings = make_list({std::string(300, 'a'), std::string(16384, 'b')});
  EXPECT_EQ(strings.bytes().substr(10, 4), "\0\x41\x2c\x61"sv);
  EXPECT_EQ(strings.bytes().substr(313, 11), "\xfe\x2f\x01\0\0\x80\0\0\x40\0\x62"sv);
}

TEST(ZipListTest, IntegersTakeTheirShortestForm) {
  const std::pair<int64_t, size_t> largest_of_size[] = {
      {INT8_MAX, 1}, {INT16_MAX, 2}, {(1 << 23) - 1, 3}, {INT32_MAX, 4}, {INT64_MAX, 8}};
  for (const auto& [largest, size] : largest_of_size) {
    for (const int64_t value : {largest, -largest - 1}) {
      const ZipList list = make_list({std::to_string(value)});
      EXPECT_EQ(list.bytes().size(), 13 + size);
      EXPECT_EQ(list.at(list.begin()).integer(), value);
    }
  }
  const Model others = {"12", "13", "128", "-129", "32768", "8388608", "2147483648", "007", "-0", "+1", ""};
  expect_holds(make_list(others), others);
}

TEST(ZipListTest, OneInsertOrEraseCanWidenEveryEntry) {
  Model model(200, std::string(250, 'x'));
  const std::string large(300, 'y');
  ZipList list = make_list(model);
  const size_t before = list.bytes().size();
  list.insert(list.begin(), Element(large));
  model.push_front(large);
  expect_holds(list, model);
  EXPECT_EQ(list.bytes().size(), before + 303 + 200 * 4);

  Model shielded = model;
  shielded.insert(shielded.begin() + 1, "small");
  list = make_list(shielded);
  list.erase(list.position_of(1));
  expect_holds(list, model);
}

TEST(ZipListTest, CountsBeyondItsHeaderField) {
  constexpr size_t kCount = 65540;
  ZipList list;
  for (size_t i = 0; i < kCount; ++i) list.push_back(Element(static_cast<int64_t>(i)));
  EXPECT_EQ(list.bytes().substr(8, 2), "\xff\xff");
  EXPECT_EQ(ZipList::from_bytes(list.bytes())->size(), kCount);
  EXPECT_EQ(list.at(list.position_of(65538)).integer(), 65538);
  for (size_t left = kCount; left > 65530; left -= 2) {
    ASSERT_EQ(list.size(), left);
    list.erase(list.begin(), 2);
  }
  EXPECT_EQ(list.bytes().substr(8, 2), "\xfa\xff");
}

TEST(ZipListTest, ReadsFormsThatItNeverWrites) {
  // An unknown count, a wide field that holds 0, and digits kept as a string with a long length.
  const auto list = ZipList::from_bytes("\x14\0\0\0\x0a\0\0\0\xff\xff\xfe\0\0\0\0\x40\x02\x34\x32\xff"sv);
  ASSERT_TRUE(list);
  expect_holds(*list, {"42"});
  EXPECT_EQ(list->find("42"), list->begin());
}

TEST(ZipListTest, RejectsDamagedBytesOrReadsThemSafely) {
  const std::string good(make_list({"a", "7", "-300", std::string(260, 'x'), "99999999999", ""}).bytes());
  for (size_t size = 0; size < good.size(); ++size) EXPECT_FALSE(ZipList::from_bytes(good.substr(0, size)));
  EXPECT_FALSE(ZipList::from_bytes(good + '\xff'));
  for (size_t at = 0; at < good.size(); ++at) {
    for (const int mask : {0x01, 0x10, 0x40, 0x80, 0xc0, 0xfe, 0xff}) {
      std::string bytes = good;
      bytes[at] = static_cast<char>(bytes[at] ^ mask);
      auto list = ZipList::from_bytes(bytes);
      if (!list) continue;
      ASSERT_TRUE(at > ziplist::kHeaderSize && at + 1 < good.size()) << at;
      list->erase(list->position_of(2));
      ASSERT_EQ(ziplist::validate(list->bytes()), 5U);
    }
  }
}

TEST(ZipListTest, RejectsTagsThatMeanNothing) {
  std::string bytes(make_list({"1000"}).bytes());
  for (const char tag : {'\x81', '\xc1', '\xef', '\xff'}) {
    bytes[11] = tag;
    EXPECT_FALSE(ZipList::from_bytes(bytes));
  }
}

TEST(ZipListTest, StaysInPlaceWithinItsSizeClassAndShrinksWithIt) {
  ZipList list = make_list({"first", std::string(3000, 'x')});
  const char* const block = list.bytes().data();
  list.replace(list.begin(), "other"sv);
  EXPECT_EQ(list.bytes().data(), block);
  const ZipList copy = list.clone();
  list.erase(list.position_of(1));
  EXPECT_LE(list.memory_usage(), 32U);
  expect_holds(copy, {"other", std::string(3000, 'x')});
}

}  // namespace
}  // namespace dunlin
