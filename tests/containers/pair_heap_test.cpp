#include "dunlin/containers/pair_heap.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <vector>

#include "dunlin/base/random.h"

namespace dunlin {
namespace {

TEST(PairHeapTest, KnowsTheEarliestThroughRandomChanges) {
  Random random(1);
  PairHeap heap;
  std::vector<Block<PairNode>> nodes;
  std::vector<UnixMillis> deadlines;
  for (int step = 0; step < 3000; ++step) {
    const bool growing = step / 500 % 2 == 0;
    if (nodes.empty() || random.below(4) < (growing ? 3U : 1U)) {
      nodes.push_back(PairNode::make_with_slot("field", "value"));
      deadlines.push_back(static_cast<UnixMillis>(random.below(200)));
      heap.insert(*nodes.back(), deadlines.back());
    } else {
      const auto index = static_cast<ptrdiff_t>(random.below(nodes.size()));
      ASSERT_EQ(heap.deadline_of(*nodes[index]), deadlines[index]);
      heap.erase(*nodes[index]);
      nodes.erase(nodes.begin() + index);
      deadlines.erase(deadlines.begin() + index);
    }
    ASSERT_TRUE(heap.check_invariants()) << "step " << step;
    ASSERT_EQ(heap.earliest(), deadlines.empty() ? kNever : std::ranges::min(deadlines));
    ASSERT_EQ(heap.count_before(50),
              std::ranges::count_if(deadlines, [](UnixMillis each) { return each < 50; }));
  }
}

TEST(PairHeapTest, TheCheckSeesANodeThatLostItsSlot) {
  PairHeap heap;
  const auto node = PairNode::make_with_slot("field", "value");
  heap.insert(*node, 1);
  node->set_slot(1);
  EXPECT_FALSE(heap.check_invariants());
}

}  // namespace
}  // namespace dunlin
