#include "dunlin/containers/quicklist.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>
#include <string>

#include "dunlin/base/random.h"

namespace dunlin {
namespace {

using enum ListEnd;
using Limits = QuickList::Limits;
using Model = std::deque<std::string>;

constexpr Limits kDefault{.node_bytes = 8192, .node_entries = SIZE_MAX, .compress_depth = 0};
constexpr std::string_view kItem = "an item of just thirty-two bytes";

Model read(const QuickList& list, ListEnd from, size_t skip, size_t count) {
  Model texts;
  if (count == 0) return texts;
  list.walk(from, skip, count, [&](Element element) {
    from == kFront ? texts.push_back(element.to_string()) : texts.push_front(element.to_string());
    return true;
  });
  return texts;
}

/// A QuickList and a deque that take the same random changes.
class Twins {
 public:
  Twins(uint64_t seed, size_t longest_text) : random_(seed), longest_text_(longest_text) {}

  void change(const Limits& limits) {
    const ListEnd end = random_.below(2) == 0 ? kFront : kBack;
    const std::string text = draw_text();
    const size_t index = random_.below(model_.size() + 1);
    const size_t many = model_.size() > 80 ? 100 : 3;
    switch (random_.below(10)) {
      case 0:
        drop(end, std::min(model_.size(), random_.below(many)), limits);
        break;
      case 1:
        remove(text, end, 1 + random_.below(many), limits);
        break;
      case 2:
      case 3:
        if (index == model_.size()) break;
        list_.replace(index, Element(text), limits);
        model_[index] = text;
        break;
      case 4:
      case 5:
      case 6:
        list_.insert(index, Element(text), limits);
        model_.insert(at(index), text);
        break;
      default:
        list_.push(end, Element(text), limits);
        model_.insert(at(end == kFront ? 0 : model_.size()), text);
    }
  }

  void expect_same_elements() {
    ASSERT_TRUE(list_.check_invariants());
    ASSERT_EQ(list_.size(), model_.size());
    ASSERT_EQ(read(list_, kFront, 0, model_.size()), model_);
    const size_t skip = random_.below(model_.size() + 1);
    const size_t count = random_.below(model_.size() - skip + 1);
    const size_t stop = model_.size() - skip;
    ASSERT_EQ(read(list_.clone(), kBack, skip, count), Model(at(stop - count), at(stop)));
  }

  void expect_nodes_within(const Limits& limits) const {
    size_t index = 0;
    list_.for_each_node([&](std::string_view bytes) {
      const QuickListNode& node = list_.nodes()[index];
      EXPECT_EQ(ZipList::from_bytes(bytes).value_or(ZipList()).size(), node.size());
      EXPECT_EQ(bytes.size(), node.byte_size());
      EXPECT_TRUE(node.size() >= 1 && node.size() <= limits.node_entries);
      EXPECT_TRUE(node.size() == 1 || bytes.size() <= limits.node_bytes);
      const size_t depth = std::min(index, list_.nodes().size() - 1 - index);
      QuickListNode expected{ziplist::View(bytes)};
      if (limits.compress_depth > 0 && depth >= limits.compress_depth) expected.compress();
      EXPECT_EQ(node.is_compressed(), expected.is_compressed()) << "node " << index;
      ++index;
    });
  }

 private:
  Model::iterator at(size_t index) { return model_.begin() + static_cast<ptrdiff_t>(index); }

  std::string draw_text() {
    if (random_.below(3) == 0) return std::to_string(random_.below(4) * 1000);
    std::string text(random_.below(3) == 0 ? random_.below(longest_text_) : 20 * random_.below(4), 'x');
    return text;
  }

  void drop(ListEnd end, size_t count, const Limits& limits) {
    list_.drop(end, count, limits);
    const size_t first = end == kFront ? 0 : model_.size() - count;
    model_.erase(at(first), at(first + count));
  }

  void remove(const std::string& text, ListEnd from, size_t limit, const Limits& limits) {
    if (from == kBack) std::ranges::reverse(model_);
    size_t seen = 0;
    const size_t removed =
        std::erase_if(model_, [&](const auto& item) { return item == text && seen++ < limit; });
    if (from == kBack) std::ranges::reverse(model_);
    EXPECT_EQ(list_.remove(text, from, limit, limits), removed);
  }

  Random random_;
  size_t longest_text_;
  QuickList list_;
  Model model_;
};

TEST(QuickListTest, AgreesWithDequeAndKeepsItsLimits) {
  const Limits cases[] = {{8192, 1, 0},       {8192, 4, 1},       {8192, 3, 4},
                          {600, SIZE_MAX, 0}, {600, SIZE_MAX, 2}, {4096, SIZE_MAX, 1}};
  uint64_t seed = 0;
  for (const Limits& limits : cases) {
    Twins twins(++seed, 800);
    for (int step = 0; step < 800; ++step) {
      twins.change(limits);
      twins.expect_same_elements();
      twins.expect_nodes_within(limits);
      ASSERT_FALSE(HasFailure()) << "seed " << seed << ", step " << step;
    }
  }
}

TEST(QuickListTest, AgreesWithDequeWhileItsLimitsChange) {
  Random random(7);
  Twins twins(8, 300);
  for (int step = 0; step < 2000; ++step) {
    twins.change({size_t{64} << random.below(6), 1 + random.below(20), random.below(3)});
    ASSERT_NO_FATAL_FAILURE(twins.expect_same_elements()) << "step " << step;
  }
}

TEST(QuickListTest, HugeElementGetsANodeOfItsOwn) {
  QuickList list;
  for (int i = 0; i < 10; ++i) list.push(kBack, kItem, kDefault);
  const std::string huge(100'000, 'h');
  list.insert(4, Element(huge), kDefault);
  ASSERT_EQ(list.nodes().size(), 3U);
  EXPECT_EQ(list.nodes()[1].size(), 1U);
  EXPECT_EQ(list.remove(huge, kFront, 1, kDefault), 1U);
  EXPECT_EQ(list.nodes().size(), 1U);
}

TEST(QuickListTest, RemovalMergesTheNodesThatItThins) {
  QuickList list;
  for (int i = 0; i < 5000; ++i) list.push(kBack, i % 100 == 0 ? "kept" : kItem, kDefault);
  EXPECT_GT(list.nodes().size(), 20U);
  EXPECT_EQ(list.remove(kItem, kBack, SIZE_MAX, kDefault), 4950U);
  EXPECT_EQ(list.nodes().size(), 1U);
  EXPECT_LT(list.memory_usage(0), 1024U);
}

TEST(QuickListTest, ChangesAtTheEndsRarelyMoveOtherElements) {
  for (const ListEnd end : {kFront, kBack}) {
    QuickList list;
    for (int i = 0; i < 200; ++i) list.push(end, kItem, kDefault);
    const auto address = [&](size_t skip) {
      const char* found = nullptr;
      list.walk(end, skip, 1, [&](Element element) { return (found = element.bytes().data()) != nullptr; });
      return found;
    };
    int moves = 0;
    for (int i = 0; i < 1000; ++i) {
      const char* const before = address(50);
      list.push(end, kItem, kDefault);
      list.drop(end == kFront ? kBack : kFront, 1, kDefault);
      moves += address(51) != before ? 1 : 0;
    }
    EXPECT_LT(moves, 30);
  }
}

TEST(QuickListTest, FullNodesKeepNoSpareRoom) {
  for (const ListEnd end : {kFront, kBack}) {
    QuickList list;
    for (int i = 0; i < 24'001; ++i) list.push(end, kItem, kDefault);
    EXPECT_EQ(list.nodes().size(), 101U);
    EXPECT_LE(list.memory_usage(0), 101 * (8192 + sizeof(QuickListNode)));  // the last has its room
  }
}

TEST(QuickListTest, CompressionSavesMemoryAndLeavesNoiseAlone) {
  constexpr Limits kCompressed{.node_bytes = 8192, .node_entries = SIZE_MAX, .compress_depth = 1};
  QuickList list;
  for (int i = 0; i < 12'000; ++i) list.push(kBack, kItem, kCompressed);
  EXPECT_LT(list.memory_usage(0), 32'000U);

  Random random(3);
  std::string noise(9000, 0);
  for (char& byte : noise) byte = static_cast<char>(random.next());
  list.insert(6000, Element(noise), kCompressed);
  EXPECT_EQ(std::ranges::count(list.nodes(), false, &QuickListNode::is_compressed), 3);
  EXPECT_EQ(read(list, kFront, 5999, 2), (Model{std::string(kItem), noise}));
}

}  // namespace
}  // namespace dunlin
