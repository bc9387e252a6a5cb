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
  ASSERT_TRUE(list.check_invariants());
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

/// Mostly entries around the size at which their `length` field takes a second byte.
std::string text_near_the_wide_field(Random& random) {
  std::string text(random.below(8) == 0 ? random.below(300) : 123 + random.below(6), 'x');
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
TEST(ZipListTest, AgreesWithDequeAroundWideLengths) { run_random_changes(2, text_near_the_wide_field); }

TEST(ZipListTest, IntegersTakeTheirShortestForm) {
  const std::pair<int64_t, size_t> largest_of_size[] = {{127, 2},           {4095, 3},      {INT16_MAX, 4},
                                                        {(1 << 23) - 1, 5}, {INT32_MAX, 6}, {INT64_MAX, 10}};
  for (const auto& [largest, size] : largest_of_size) {
    const ZipList list = make_list({std::to_string(largest)});
    EXPECT_EQ(list.bytes().size(), 7 + size);
    EXPECT_EQ(list.at(list.begin()).integer(), largest);
  }
  const Model others = {"128", "-1", "-4097", "32768", "8388608", "2147483648", "007", "-0", "+1", ""};
  expect_holds(make_list(others), others);
}

TEST(ZipListTest, AnInsertLeavesTheOtherEntriesAsTheyAre) {
  ZipList list = make_list(Model(200, std::string(250, 'x')));
  const std::string entries(list.bytes().substr(list.begin()));
  list.insert(list.begin(), Element(std::string(300, 'y')));
  EXPECT_EQ(list.bytes().substr(list.position_of(1)), entries);
}

TEST(ZipListTest, CountsBeyondItsHeaderField) {
  constexpr size_t kCount = 65540;
  ZipList list;
  for (size_t i = 0; i < kCount; ++i) list.push_back(Element(static_cast<int64_t>(i)));
  EXPECT_EQ(list.bytes().substr(4, 2), "\xff\xff");
  EXPECT_EQ(ZipList::from_bytes(list.bytes())->size(), kCount);
  EXPECT_EQ(list.at(list.position_of(65538)).integer(), 65538);
  for (size_t left = kCount; left > 65530; left -= 2) {
    ASSERT_EQ(list.size(), left);
    list.erase(list.begin(), 2);
  }
  EXPECT_EQ(list.bytes().substr(4, 2), "\xfa\xff");
}

TEST(ZipListTest, ReadsFormsThatItNeverWrites) {
  // An unknown count, and digits kept as a string with a long length.
  const auto list = ZipList::from_bytes("\x0c\0\0\0\xff\xff\xe0\x02\x34\x32\x04\xff"sv);
  ASSERT_TRUE(list);
  expect_holds(*list, {"42"});
  EXPECT_EQ(list->find("42"), list->begin());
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
