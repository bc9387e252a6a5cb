#include "dunlin/types/stream.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "dunlin/base/random.h"

namespace dunlin {
namespace {

using EntryTexts = std::vector<std::string>;
using StreamModel = std::map<StreamId, EntryTexts>;
using StreamListing = std::vector<std::pair<StreamId, EntryTexts>>;

StreamListing listing_of(const Stream& stream, StreamRange range = {}, Direction direction = Direction::kUp) {
  StreamListing listing;
  stream.walk(range, direction, [&](const StreamEntry& entry) {
    EntryTexts& texts = listing.emplace_back(entry.id(), EntryTexts()).second;
    entry.for_each([&](Element text) { texts.push_back(text.to_string()); });
    return true;
  });
  return listing;
}

void append_texts(Stream& stream, StreamId id, const EntryTexts& texts, const StreamLimits& limits = {}) {
  stream.append(id, std::vector<std::string_view>(texts.begin(), texts.end()), limits);
}

EntryTexts any_entry(Random& random) {
  EntryTexts texts;
  for (size_t fields = 1 + random.below(5) / 3; fields > 0; --fields) {
    texts.emplace_back(random.below(6) == 0 ? "7" : "field");
    texts.push_back(random.below(2) == 0 ? std::to_string(random.below(9000))
                                         : std::string(random.below(150), 'v'));
  }
  return texts;
}

/// As a file would carry it.
Stream rebuilt_from_nodes(const Stream& stream) {
  Stream rebuilt;
  for (const auto& node : stream.nodes()) {
    auto checked = StreamNode::from_bytes(node.key(), node.value.bytes());
    EXPECT_TRUE(checked && rebuilt.append_node(node.key(), std::move(*checked)));
  }
  return rebuilt;
}

void expect_stream_holds(const Stream& stream, const StreamModel& model, StreamRange range) {
  ASSERT_EQ(stream.size(), model.size());
  ASSERT_EQ(stream.first_id(), model.empty() ? StreamId{} : model.begin()->first);
  ASSERT_EQ(stream.top_id(), model.empty() ? StreamId{} : model.rbegin()->first);
  StreamFinder finder(stream);
  for (const StreamId id : {range.first, range.last, range.last, range.first})
    ASSERT_EQ(finder.find(id) != nullptr, model.contains(id));
  for (const auto& node : stream.nodes()) ASSERT_GT(node.value.size(), 0) << "Redis 8.8 refuses such a node";
  StreamListing expected;
  if (range.first <= range.last)
    expected.assign(model.lower_bound(range.first), model.upper_bound(range.last));
  ASSERT_EQ(listing_of(stream, range), expected);
  std::ranges::reverse(expected);
  ASSERT_EQ(listing_of(stream, range, Direction::kDown), expected);
}

void trim_both(Stream& stream, StreamModel& model, const StreamTrim& rule) {
  const auto is_excess = [&] {
    return rule.max_length ? model.size() > *rule.max_length
                           : !model.empty() && model.begin()->first < rule.min_id;
  };
  const size_t removed = stream.trim(rule);
  for (size_t i = 0; i < removed; ++i) {
    ASSERT_TRUE(is_excess());
    model.erase(model.begin());
  }
  ASSERT_TRUE(rule.whole_nodes_only || !is_excess());
}

void follow_a_stream_model(uint64_t seed, const StreamLimits& limits) {
  Random random(seed);
  Stream stream;
  StreamModel model;
  for (int step = 0; step < 1500; ++step) {
    const StreamId last = stream.history().last_id;
    const auto recent_id = [&] {
      return StreamId{last.ms - std::min(last.ms, random.below(25)), random.below(3)};
    };
    if (const uint64_t choice = random.below(40); choice < 26) {
      const StreamId id = random.below(2) == 0 ? *last.next() : StreamId{last.ms + 1, random.below(2)};
      append_texts(stream, id, model[id] = any_entry(random), limits);
    } else if (choice < 38) {
      const StreamId id = recent_id();
      ASSERT_EQ(stream.erase(id), model.erase(id) == 1);
    } else {
      StreamTrim rule{.min_id = recent_id(), .whole_nodes_only = random.below(2) == 0};
      if (choice == 38) rule.max_length = random.below(40);
      ASSERT_NO_FATAL_FAILURE(trim_both(stream, model, rule)) << "step " << step;
    }
    ASSERT_NO_FATAL_FAILURE(expect_stream_holds(stream, model, {recent_id(), recent_id()}))
        << "step " << step;
    if (step % 50 != 0) continue;
    ASSERT_NO_FATAL_FAILURE(expect_stream_holds(stream.clone(), model, {}));
    ASSERT_NO_FATAL_FAILURE(expect_stream_holds(rebuilt_from_nodes(stream), model, {}));
  }
}

TEST(StreamTypeTest, FollowsAMapInNodesOfFewEntries) { follow_a_stream_model(1, {.node_max_entries = 3}); }

TEST(StreamTypeTest, FollowsAMapInNodesOfFewBytes) {
  follow_a_stream_model(2, {.node_max_bytes = 700, .node_max_entries = 0});
}

TEST(StreamTypeTest, IdsReadAndPrintAcrossTheirWholeRange) {
  EXPECT_EQ(StreamId::parse(StreamIdText(StreamId::max()).view()), StreamId::max());
  EXPECT_EQ(StreamId::parse("007", 9), (StreamId{7, 9}));
  for (const char* text : {"", "-", "1-", "-1", "1-2-3", "1--2", "1 ", "a", "18446744073709551616"}) {
    EXPECT_FALSE(StreamId::parse(text)) << text;
  }
  EXPECT_EQ((StreamId{1, UINT64_MAX}.next()), (StreamId{2, 0}));
  EXPECT_EQ((StreamId{2, 0}.previous()), (StreamId{1, UINT64_MAX}));
  EXPECT_FALSE(StreamId::max().next());
  EXPECT_FALSE(StreamId{}.previous());
}

TEST(StreamTypeTest, OneNodeSpansIdsFarApart) {
  const StreamModel model{{{0, UINT64_MAX}, {"a", "1"}}, {{1, 0}, {"a", "2"}}, {StreamId::max(), {"a", "3"}}};
  Stream stream;
  for (const auto& [id, texts] : model) append_texts(stream, id, texts);
  EXPECT_EQ(stream.nodes().size(), 1);
  expect_stream_holds(rebuilt_from_nodes(stream), model, {});
}

TEST(StreamTypeTest, TakesIdsBelowANodeOfDeletedEntries) {
  Stream stream;
  append_texts(stream, {5, 0}, {"a", "1"});
  append_texts(stream, {7, 0}, {"a", "2"});
  stream.erase({7, 0});
  stream.trim({.min_id = {6, 0}});
  stream.set_history({});
  append_texts(stream, {1, 0}, {"a", "3"});
  expect_stream_holds(stream, {{{1, 0}, {"a", "3"}}}, {{1, 0}, {2, 0}});
}

std::optional<StreamNode> node_of_numbers(std::initializer_list<int64_t> numbers) {
  ListPack list;
  for (const int64_t number : numbers) list.push_back(Element(number));
  return StreamNode::from_bytes({5, 5}, list.bytes());
}

TEST(StreamTypeTest, RefusesMalformedNodes) {
  EXPECT_TRUE(node_of_numbers({1, 0, 1, 77, 0, 2, 0, 0, 88, 4}));
  EXPECT_FALSE(node_of_numbers({}));
  EXPECT_FALSE(node_of_numbers({0, 0, 1, 77, 0})) << "no entry";
  EXPECT_FALSE(node_of_numbers({2, 0, 1, 77, 0, 2, 0, 0, 88, 4})) << "a wrong live count";
  EXPECT_FALSE(node_of_numbers({1, 1, 1, 77, 0, 2, 0, 0, 88, 4})) << "a wrong deleted count";
  EXPECT_FALSE(node_of_numbers({1, 0, -1, 77, 0, 2, 0, 0, 88, 4})) << "fields without end";
  EXPECT_FALSE(node_of_numbers({1, 0, 1, 77, 0, 6, 0, 0, 88, 4})) << "an unknown flag";
  EXPECT_FALSE(node_of_numbers({1, 0, 1, 77, 0, 2, 0, 0, 88, 5})) << "a wrong way back";
  EXPECT_FALSE(node_of_numbers({2, 0, 1, 77, 0, 2, 0, 0, 88, 4, 2, 0, 0, 88, 4})) << "an ID twice";
}

TEST(StreamTypeTest, MendsNodesThatRedisLoads) {
  Stream stream;
  // The first counts its deleted entry as live, and the second has an ID below its base.
  ASSERT_TRUE(stream.append_node({1, 0}, *node_of_numbers({2, 0, 1, 77, 0, 3, 0, 0, 8, 4, 2, 0, 1, 9, 4})));
  ASSERT_TRUE(stream.append_node({5, 5}, *node_of_numbers({1, 1, 1, 77, 0, 3, 0, 0, 8, 4, 2, -2, 0, 7, 4})));
  const StreamModel model{{{1, 1}, {"77", "9"}}, {{3, 5}, {"77", "7"}}};
  expect_stream_holds(stream, model, {{3, 5}, {4, 0}});
  expect_stream_holds(rebuilt_from_nodes(stream), model, {});
}

TEST(StreamTypeTest, DeletedEntriesGiveTheirMemoryBack) {
  for (const bool deletes_at_once : {false, true}) {
    Stream stream;
    StreamModel model;
    const EntryTexts texts{"field", std::string(20, 'v')};
    for (uint64_t i = 0; i < 5000; ++i) {
      append_texts(stream, {i, 1}, texts);
      if (i % 50 == 0) model[{i, 1}] = texts;
      if (i % 50 != 0 && deletes_at_once) stream.erase({i, 1});
    }
    for (uint64_t i = 0; i < 5000; ++i) {
      if (i % 50 != 0) stream.erase({i, 1});
    }
    EXPECT_LT(stream.memory_usage(0), 5000 * 8);
    expect_stream_holds(stream, model, {});
    expect_stream_holds(rebuilt_from_nodes(stream), model, {});
  }
}

TEST(StreamTypeTest, RefusesNodesOutOfOrder) {
  Stream stream;
  append_texts(stream, {5, 5}, {"a", "1"});
  EXPECT_FALSE(stream.append_node({5, 5}, *node_of_numbers({1, 0, 1, 77, 0, 2, 0, 0, 88, 4})));
  EXPECT_EQ(stream.size(), 1);
}

TEST(StreamTypeTest, ADamagedNodeIsRefusedOrStillSound) {
  Random random(3);
  Stream original;
  for (uint64_t i = 1; i <= 4; ++i) append_texts(original, {i, 0}, {i == 3 ? "b" : "a", "1"});
  for (int round = 0; round < 5000; ++round) {
    std::string bytes(original.nodes().first()->value.bytes());
    bytes[random.below(bytes.size())] = static_cast<char>(random.below(random.below(2) == 0 ? 8 : 256));
    auto node = StreamNode::from_bytes({1, 0}, bytes);
    if (!node) continue;
    Stream stream;
    ASSERT_TRUE(stream.append_node({1, 0}, std::move(*node)));
    const StreamListing listing = listing_of(stream);
    ASSERT_NO_FATAL_FAILURE(expect_stream_holds(stream, {listing.begin(), listing.end()}, {}));
  }
}

TEST(StreamTypeTest, EachPendingEntryHasOneOwner) {
  ConsumerGroup group;
  Consumer& first = *group.add_consumer("first", 1);
  Consumer& second = *group.add_consumer("second", 2);
  EXPECT_FALSE(group.add_consumer("first", 3));
  for (uint64_t i = 1; i <= 4; ++i) group.assign({i, 0}, first, 0, 9);
  EXPECT_EQ(group.assign({2, 0}, second, 0, 9).count, 9);
  EXPECT_TRUE(group.acknowledge({1, 0}));
  EXPECT_FALSE(group.acknowledge({1, 0}));
  EXPECT_EQ(first.pending.size(), 2);

  const ConsumerGroup copy = group.clone();
  group.remove_consumer(first);
  EXPECT_EQ(group.pending().size(), 1);
  EXPECT_EQ(copy.pending().size(), 3);
  EXPECT_EQ(copy.pending().first()->value.consumer, copy.find_consumer("second"));
}

TEST(StreamTypeTest, MemoryUsageIsWhatWasAllocated) {
  const size_t before = used_memory();
  Stream stream;
  ConsumerGroup& group = *stream.add_group("a group with a long name", {}, 0);
  Consumer& consumer = *group.add_consumer("c", 0);
  for (uint64_t i = 1; i <= 2000; ++i) {
    append_texts(stream, {i, 0}, {"field", "value"});
    if (i % 4 == 0) group.assign({i, 0}, consumer, 0, 1);
  }
  const auto allocated = static_cast<double>(used_memory() - before);
  EXPECT_NEAR(static_cast<double>(stream.memory_usage(0)), allocated, allocated / 100);
  EXPECT_NEAR(static_cast<double>(stream.memory_usage(5)), allocated, allocated / 20);
}

}  // namespace
}  // namespace dunlin
