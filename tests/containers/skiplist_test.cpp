#include "dunlin/containers/skiplist.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "dunlin/base/random.h"

namespace dunlin {
namespace {

using Node = SkipList::Node;
using Pair = std::pair<double, std::string>;
using Pairs = std::vector<Pair>;

Pair pair_of(const Node& node) { return {node.score(), std::string(node.key())}; }

/// Checks the order, and through the ranks every span.
void expect_holds(const SkipList& list, const std::set<Pair>& model) {
  ASSERT_TRUE(list.check_invariants());
  ASSERT_EQ(list.size(), model.size());
  const Node* node = list.first();
  size_t rank = 0;
  for (const Pair& pair : model) {
    ASSERT_EQ(pair_of(*node), pair);
    ASSERT_EQ(&list.at(rank), node);
    ASSERT_EQ(list.rank_of(*node), rank);
    node = node->next();
    ++rank;
  }
  EXPECT_EQ(node, nullptr);
}

class ModelledSkipList {
 public:
  void put(const std::string& member, double score) {
    Node*& node = nodes_[member];
    if (node) {
      model.erase(pair_of(*node));
      list.set_score(*node, score);
    } else {
      node = &list.insert(score, member);
    }
    model.emplace(score, member);
  }

  void erase(const std::string& member) {
    const auto held = nodes_.extract(member);
    if (!held) return;
    model.erase(pair_of(*held.mapped()));
    list.erase(*held.mapped());
  }

  void erase_ranks(size_t first, size_t count) {
    auto expected = std::next(model.begin(), static_cast<ptrdiff_t>(first));
    list.erase(first, count, [&](const Node& node) {
      EXPECT_EQ(pair_of(node), *expected);
      nodes_.erase(expected->second);
      expected = model.erase(expected);
    });
  }

  SkipList list;
  std::set<Pair> model;

 private:
  std::map<std::string, Node*> nodes_;
};

TEST(SkipListTest, AgreesWithStdSet) {
  Random random(1);
  for (const size_t members : {3, 30, 600}) {
    ModelledSkipList both;
    for (size_t step = 0; step < 8000; ++step) {
      const std::string member = std::to_string(random.below(members));
      const uint64_t choice = random.below(100);
      if (choice < 80) {
        both.put(member, static_cast<double>(random.below(members)) / 4 - 5);
      } else if (choice < 99) {
        both.erase(member);
      } else {
        const size_t first = random.below(both.list.size() + 1);
        both.erase_ranks(first, std::min(random.below(40), both.list.size() - first));
      }
      if (step % members != 0) continue;
      ASSERT_NO_FATAL_FAILURE(expect_holds(both.list, both.model));
    }
    both.erase_ranks(0, both.list.size());
    expect_holds(both.list, {});
  }
}

TEST(SkipListTest, CountsTheNodesBeforeABoundary) {
  SkipList list;
  EXPECT_EQ(list.count_while([](const Node&) { return true; }), 0);
  for (int score = 0; score < 300; ++score) list.insert(score, "m");
  for (int limit = 0; limit <= 300; ++limit) {
    EXPECT_EQ(list.count_while([&](const Node& node) { return node.score() < limit; }), limit);
  }
}

TEST(SkipListTest, VisitsLongStretchesInBothDirections) {
  SkipList list;
  for (int score = 0; score < 1500; ++score) list.insert(score, "m");
  for (const size_t count : {0, 1, 511, 512, 513, 1024, 1493}) {
    Pairs expected;
    for (size_t rank = 7; rank < 7 + count; ++rank) expected.emplace_back(rank, "m");
    Pairs up;
    Pairs down;
    list.visit_ascending(7, count, [&](const Node& node) { up.push_back(pair_of(node)); });
    list.visit_descending(7, count, [&](const Node& node) { down.push_back(pair_of(node)); });
    std::ranges::reverse(down);
    EXPECT_EQ(up, expected);
    EXPECT_EQ(down, expected);
  }
}

TEST(SkipListTest, LoaderTakesAnyOrder) {
  Random random(2);
  Pairs shuffled;
  for (int number = 0; number < 1000; ++number)
    shuffled.emplace_back(random.below(200), std::to_string(number));
  std::set<Pair> model(shuffled.begin(), shuffled.end());
  const Pairs ascending(model.begin(), model.end());
  const Pairs descending(model.rbegin(), model.rend());
  model.emplace(20, "already there");

  for (const Pairs& input : {ascending, descending, shuffled}) {
    SkipList list;
    list.insert(20, "already there");
    SkipList::Loader loader(list);
    for (const auto& [score, member] : input) loader.insert(score, member);
    expect_holds(list, model);
  }
}

TEST(SkipListTest, HoldsMembersOfAnySizeAndContent) {
  ModelledSkipList both;
  for (const size_t size : {0, 1, 5, 6, 14, 15, 254, 255, 256, 70'000}) {
    both.put(std::string(size, '\0'), 0);
    both.put(std::string(size, '\xff'), 0);
  }
  expect_holds(both.list, both.model);
}

TEST(SkipListTest, ShortMembersAverageUnderFortyBytes) {
  constexpr size_t kCount = 10'000;
  SkipList list;
  SkipList::Loader loader(list);
  size_t bytes = 0;
  for (size_t rank = 0; rank < kCount; ++rank) {
    bytes += loader.insert(static_cast<double>(rank), "fourteen bytes").memory_usage();
  }
  EXPECT_LT(bytes, 40 * kCount);
}

}  // namespace
}  // namespace dunlin
