#include "dunlin/containers/radix_tree.h"

#include <gtest/gtest.h>

#include <map>
#include <memory>
#include <optional>

#include "dunlin/base/random.h"

namespace dunlin {
namespace {

using WideKey = std::pair<uint64_t, uint64_t>;
using WideTree = RadixTree<WideKey, int>;
using WideModel = std::map<WideKey, int>;

std::optional<WideKey> key_of(const WideTree::Item* item) {
  return item ? std::optional(item->key()) : std::nullopt;
}

void expect_same_neighbours(const WideTree& tree, const WideModel& model, WideKey key) {
  const auto at = [&](auto place) {
    return place == model.end() ? std::nullopt : std::optional(place->first);
  };
  const auto before = [&](auto place) {
    return place == model.begin() ? std::nullopt : at(std::prev(place));
  };
  ASSERT_EQ(key_of(tree.find(key)), at(model.find(key)));
  ASSERT_EQ(key_of(tree.seek(key)), at(model.lower_bound(key)));
  ASSERT_EQ(key_of(tree.after(key)), at(model.upper_bound(key)));
  ASSERT_EQ(key_of(tree.seek(key, Direction::kDown)), before(model.upper_bound(key)));
  ASSERT_EQ(key_of(tree.after(key, Direction::kDown)), before(model.lower_bound(key)));
  ASSERT_EQ(key_of(tree.first()), at(model.begin()));
  ASSERT_EQ(key_of(tree.last()), before(model.end()));
}

/// Grows the tree, then empties it, with keys that differ only in the bits of `mask`.
void follow_a_map(uint64_t seed, WideKey mask) {
  Random random(seed);
  const auto draw = [&] { return WideKey(random.next() & mask.first, random.next() & mask.second); };
  WideTree tree;
  WideModel model;
  for (int step = 0; step < 1500 || !model.empty(); ++step) {
    WideKey key = draw();
    if (step < 1500 && random.below(4) != 0) {
      if (model.emplace(key, step).second) tree.insert(key, step);
    } else {
      if (const auto near = model.lower_bound(key); near != model.end() && step % 3 != 0) key = near->first;
      if (step >= 1500 && step % 7 == 0) key = model.begin()->first;
      ASSERT_EQ(tree.erase(key), model.erase(key) == 1);
    }
    ASSERT_EQ(tree.size(), model.size());
    ASSERT_TRUE(tree.check_invariants()) << "step " << step;
    ASSERT_NO_FATAL_FAILURE(expect_same_neighbours(tree, model, key)) << "step " << step;
    ASSERT_NO_FATAL_FAILURE(expect_same_neighbours(tree, model, draw())) << "step " << step;
    if (step % 500 != 0) continue;
    WideModel seen;
    for (const auto& item : tree) seen.emplace(item.key(), item.value);
    ASSERT_EQ(seen, model);
    auto expected = model.lower_bound(key);
    for (const auto& item : tree.from(key)) ASSERT_EQ(item.value, (expected++)->second);
    ASSERT_EQ(expected, model.end());
  }
  EXPECT_EQ(tree.node_count(), 0);
  EXPECT_EQ(tree.memory_usage(), 0);
}

TEST(RadixTreeTest, FollowsAMapWithScatteredKeys) { follow_a_map(1, {UINT64_MAX, UINT64_MAX}); }

TEST(RadixTreeTest, FollowsAMapWithFullBranches) { follow_a_map(2, {1, 0xff}); }

TEST(RadixTreeTest, FollowsAMapWithDeepBranches) {
  follow_a_map(3, {0x8001000100810001, 0x8100000180000103});
}

TEST(RadixTreeTest, OwnsItsValuesAndKeepsThemInPlace) {
  const auto token = std::make_shared<int>();
  {
    RadixTree<WideKey, std::shared_ptr<int>> tree;
    const auto* const kept = &tree.insert({0, 0}, token);
    for (uint64_t i = 1; i < 1000; ++i) tree.insert({i / 10, i}, token);
    tree.erase({0, 1});
    const auto moved = std::move(tree);
    EXPECT_EQ(moved.first(), kept);
    EXPECT_EQ(token.use_count(), 1000);
  }
  EXPECT_EQ(token.use_count(), 1);
}

}  // namespace
}  // namespace dunlin
