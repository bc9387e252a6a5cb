#include "dunlin/containers/string_nodes.h"

#include <gtest/gtest.h>

#include <string>

namespace dunlin {
namespace {

TEST(StringNodesTest, HoldStringsAcrossEveryPrefixLength) {
  constexpr size_t kSizes[] = {0, 1, 127, 128, 16'383, 16'384, 70'000};
  for (const size_t key_size : kSizes) {
    const std::string key(key_size, '\xff');
    EXPECT_EQ(KeyNode::make(key)->key(), key);
    for (const size_t value_size : kSizes) {
      const std::string value(value_size, '\0');
      const auto node = PairNode::make(key, value);
      EXPECT_EQ(node->key(), key);
      EXPECT_EQ(node->value(), value);
    }
  }
}

TEST(StringNodesTest, ShortStringsCostOneByteEach) {
  EXPECT_LE(usable_size(KeyNode::make(std::string(15, 'm')).get()), 16U);
  EXPECT_LE(usable_size(PairNode::make(std::string(14, 'f'), std::string(32, 'v')).get()), 48U);
}

TEST(StringNodesTest, OverwritesOnlyWithAValueOfTheSameSize) {
  const auto node = PairNode::make("key", "one");
  EXPECT_TRUE(node->overwrite("two"));
  EXPECT_FALSE(node->overwrite("three"));
  EXPECT_FALSE(node->overwrite("x"));
  EXPECT_EQ(node->key(), "key");
  EXPECT_EQ(node->value(), "two");
}

}  // namespace
}  // namespace dunlin
