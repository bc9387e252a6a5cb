#include "dunlin/types/list.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "dunlin/base/random.h"

namespace dunlin {
namespace {

using enum ListEnd;
using Texts = std::vector<std::string>;

Texts read(const List& list) {
  Texts texts;
  list.walk(kFront, 0, SIZE_MAX, [&](Element element) {
    texts.push_back(element.to_string());
    return true;
  });
  return texts;
}

void push(List& list, std::string_view text, const ListLimits& limits, size_t times = 1) {
  for (size_t i = 0; i < times; ++i) list.push(kBack, {&text, 1}, limits);
}

void change_both(List& list, Texts& model, Random& random, const ListLimits& limits) {
  const std::string pool[] = {"", "a", "7", "07", "-70000", std::string(1500, 'x')};
  const std::string_view text = pool[random.below(std::size(pool))];
  const ListEnd end = random.below(2) == 0 ? kFront : kBack;
  const size_t count = random.below(5);
  const size_t choice = random.below(7);
  // The model is turned round, so that it always works from its front.
  const bool turned = end == kBack && choice > 1;
  if (turned) std::ranges::reverse(model);
  if (choice == 0) {
    const std::string& pivot = pool[count];
    const auto found = std::ranges::find(model, pivot);
    const auto side = end == kFront ? List::Side::kBefore : List::Side::kAfter;
    EXPECT_EQ(list.insert(side, pivot, text, limits), found != model.end());
    if (found != model.end()) model.emplace(end == kFront ? found : found + 1, text);
  } else if (choice == 1 && count < model.size()) {
    list.replace(count, text, limits);
    model[count] = text;
  } else if (choice == 2) {
    list.drop(end, count, limits);
    model.erase(model.begin(), model.begin() + static_cast<ptrdiff_t>(std::min(count, model.size())));
  } else if (choice == 3) {
    size_t seen = 0;
    EXPECT_EQ(list.remove(text, end, count, limits),
              std::erase_if(model, [&](const auto& item) { return item == text && seen++ < count; }));
  } else if (choice > 3) {
    list.push(end, {&text, 1}, limits);
    model.emplace(model.begin(), text);
  }
  if (turned) std::ranges::reverse(model);
}

TEST(ListTypeTest, AgreesWithVectorAcrossEncodings) {
  for (const ListLimits limits : {ListLimits{-1, 0}, ListLimits{6, 1}, ListLimits{0, 0}}) {
    Random random(5);
    List list;
    Texts model;
    for (int step = 0; step < 2000; ++step) {
      change_both(list, model, random, limits);
      ASSERT_EQ(read(list.clone()), model) << "step " << step;
      ASSERT_EQ(list.size(), model.size());
    }
  }
}

TEST(ListTypeTest, ConvertsPastItsEntryLimitAndBackAtHalf) {
  constexpr ListLimits kLimits{.node_size = 10};
  List list;
  push(list, "a", kLimits, 10);
  EXPECT_EQ(list.encoding_name(), "listpack");
  push(list, "a", kLimits);
  EXPECT_EQ(list.encoding_name(), "quicklist");
  list.drop(kBack, 5, kLimits);
  EXPECT_EQ(list.encoding_name(), "quicklist");
  list.drop(kBack, 1, kLimits);
  EXPECT_EQ(list.encoding_name(), "listpack");
}

TEST(ListTypeTest, ConvertsPastItsSizeLimitAndBackAtHalf) {
  const std::string item(32, 'x');
  const std::pair<int64_t, size_t> most_items[] = {{-1, 120}, {-2, 240}, {-5, 1927}, {-99, 1927}, {999, 240}};
  for (const auto& [node_size, most] : most_items) {
    const ListLimits limits{.node_size = node_size};
    List list;
    push(list, item, limits, most);
    EXPECT_EQ(list.encoding_name(), "listpack") << node_size;
    push(list, item, limits);
    EXPECT_EQ(list.encoding_name(), "quicklist") << node_size;
    if (node_size > 0) continue;
    list.drop(kBack, most - most / 2, limits);
    EXPECT_EQ(list.encoding_name(), "quicklist") << node_size;
    EXPECT_EQ(list.remove(item, kFront, 1, limits), 1U);
    EXPECT_EQ(list.encoding_name(), "listpack") << node_size;
  }
}

TEST(ListTypeTest, IsRebuiltFromItsNodes) {
  constexpr ListLimits kLimits{.node_size = 8, .compress_depth = 1};
  for (const size_t size : {8, 9, 100}) {
    List list;
    push(list, "some text that compresses", kLimits, size);
    List copy;
    copy.append_node(ZipList(), kLimits);
    list.for_each_node(
        [&](std::string_view bytes) { copy.append_node(*ZipList::from_bytes(bytes), kLimits); });
    EXPECT_EQ(read(copy), read(list));
    EXPECT_EQ(copy.encoding_name(), list.encoding_name());
    EXPECT_EQ(copy.node_count(), (size + 7) / 8);
  }
}

}  // namespace
}  // namespace dunlin
