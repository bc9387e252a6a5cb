// The containers and the protocol on their own. A case's argument is the number of elements.

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include "dunlin/containers/bitmap.h"
#include "dunlin/containers/dict.h"
#include "dunlin/containers/intset.h"
#include "dunlin/containers/quicklist.h"
#include "dunlin/containers/radix_tree.h"
#include "dunlin/containers/sds.h"
#include "dunlin/containers/skiplist.h"
#include "dunlin/containers/string_nodes.h"
#include "dunlin/resp/reply.h"
#include "dunlin/resp/request_parser.h"

namespace dunlin {
namespace {

using benchmark::DoNotOptimize;
using benchmark::State;

constexpr std::string_view kValue = "abcdefghijklmnopqrstuvwxyzabcdef";
constexpr int64_t kCached = 1000;
constexpr int64_t kUncached = 1'000'000;
constexpr QuickList::Limits kListLimits{.node_bytes = 8192, .node_entries = SIZE_MAX, .compress_depth = 0};

std::vector<std::string> names_for(const State& state) {
  std::vector<std::string> names(state.range());
  for (size_t index = 0; index < names.size(); ++index) names[index] = fmt::format("key:{:010}", index);
  return names;
}

template <class Work>
void repeat(State& state, int64_t items_each_time, Work work) {
  while (state.KeepRunning()) work();
  state.SetItemsProcessed(state.iterations() * items_each_time);
}

/// Calls `work(index)` with random indexes below the case's argument.
template <class Work>
void repeat_at_random(State& state, Work work) {
  Random random(1);
  repeat(state, 1, [&] { work(random.below(state.range())); });
}

void dict_grow(State& state) {
  const auto names = names_for(state);
  repeat(state, state.range(), [&] {
    Dict<KeyNode> dict;
    for (const std::string& name : names) dict.insert(KeyNode::make(name));
  });
}

void dict_find(State& state) {
  const auto names = names_for(state);
  Dict<KeyNode> dict;
  for (const std::string& name : names) dict.insert(KeyNode::make(name));
  repeat_at_random(state, [&](size_t index) { DoNotOptimize(dict.find({names[index]})); });
}

void skiplist_set_score(State& state) {
  SkipList list;
  Random random(2);
  const auto score = [&] { return static_cast<double>(random.next()); };
  std::vector<SkipList::Node*> nodes;
  for (const std::string& name : names_for(state)) nodes.push_back(&list.insert(score(), name));
  repeat_at_random(state, [&](size_t index) { list.set_score(*nodes[index], score()); });
}

void ziplist_find(State& state) {
  const auto names = names_for(state);
  ZipList list;
  for (const std::string_view name : names) list.push_back(name);
  repeat_at_random(state, [&](size_t index) { DoNotOptimize(list.find(names[index])); });
}

void intset_contains(State& state) {
  IntSet set;
  for (int64_t value = 0; value < state.range(); ++value) set.insert(value * 1000);
  repeat_at_random(state,
                   [&](size_t index) { DoNotOptimize(set.contains(static_cast<int64_t>(index) * 1000)); });
}

void quicklist_push_and_drop(State& state) {
  QuickList list;
  for (int64_t count = 0; count < state.range(); ++count) list.push(ListEnd::kFront, kValue, kListLimits);
  repeat(state, 1, [&] {
    list.push(ListEnd::kFront, kValue, kListLimits);
    list.drop(ListEnd::kBack, 1, kListLimits);
  });
}

void radix_tree_find(State& state) {
  struct Id {
    uint64_t millis;
    uint64_t sequence;
  };
  RadixTree<Id, int> tree;
  for (uint64_t index = 0; std::cmp_less(index, state.range()); ++index) tree.insert({index * 7, 0}, 0);
  repeat_at_random(state, [&](size_t index) { DoNotOptimize(tree.find({index * 7, 0})); });
}

void sds_append(State& state) {
  repeat(state, state.range(), [&] {
    Sds text;
    for (int64_t count = 0; count < state.range(); ++count) text.append(kValue);
  });
}

void bitmap_count(State& state) {
  const std::string bytes(state.range(), 'x');
  repeat(state, state.range(), [&] { DoNotOptimize(bitmap::count(bytes, {0, bytes.size() * 8 - 1})); });
}

void parse_requests(State& state) {
  OutputBuffer output;
  for (const std::string_view name : names_for(state))
    Reply(output, Protocol::kResp2).bulk_array(std::array<std::string_view, 3>{"SET", name, kValue});
  const std::string requests = output.take();
  RequestParser parser;
  ArgumentList arguments;
  repeat(state, state.range(), [&] {
    arguments.clear();
    for (std::string_view rest = requests; !rest.empty();)
      rest.remove_prefix(parser.parse(rest, {}, arguments).size);
  });
}

void write_replies(State& state) {
  const auto names = names_for(state);
  OutputBuffer output;
  repeat(state, state.range(), [&] {
    Reply(output, Protocol::kResp2).bulk_array(names);
    output.clear();
  });
}

BENCHMARK(dict_grow)->Arg(kCached)->Arg(kUncached);
BENCHMARK(dict_find)->Arg(kCached)->Arg(kUncached);
BENCHMARK(skiplist_set_score)->Arg(kCached)->Arg(kUncached);
BENCHMARK(ziplist_find)->Arg(8)->Arg(128);
BENCHMARK(intset_contains)->Arg(512);
BENCHMARK(quicklist_push_and_drop)->Arg(kCached);
BENCHMARK(radix_tree_find)->Arg(kCached)->Arg(kUncached);
BENCHMARK(sds_append)->Arg(kCached);
BENCHMARK(bitmap_count)->Arg(kUncached);
BENCHMARK(parse_requests)->Arg(16);
BENCHMARK(write_replies)->Arg(100);

}  // namespace
}  // namespace dunlin
