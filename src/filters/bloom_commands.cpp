// BF.*

#include "dunlin/engine/options.h"
#include "dunlin/filters/handlers.h"

namespace dunlin::filters {
namespace {

using sketches::BloomFilter;

constexpr ErrorText kBadIterator{"ERR Second argument must be numeric"};
constexpr ErrorText kBadBloomData{"ERR received bad data"};

bool is_error_rate(double rate) { return rate > 0 && rate < 1; }

BloomFilter::Shape bloom_shape(double error_rate, int64_t capacity, int64_t expansion, bool is_fixed) {
  return {.error_rate = error_rate,
          .capacity = static_cast<uint64_t>(capacity),
          .growth = static_cast<uint32_t>(expansion),
          .scales = !is_fixed && expansion != 0};
}

BloomFilter::Shape default_bloom_shape(const Filters::Settings& settings) {
  return bloom_shape(settings.bloom_error_rate, settings.bloom_capacity, settings.bloom_expansion, false);
}

Result<BloomFilter*> create_bloom(const Filters& filters, Call& call, const BloomFilter::Shape& shape) {
  auto filter = BloomFilter::create(shape, filters.allowance(call));
  if (!filter) return kNoRoomForFilter;
  return add_filter(call, std::move(*filter));
}

Status bf_reserve(const Filters& filters, Call& call) {
  constexpr size_t kMostWords = 7;
  if (call.size() > kMostWords) return errors::wrong_arity(call.name());
  const double error_rate = DUNLIN_TRY(call.real(2, {"ERR bad error rate"}));
  if (!is_error_rate(error_rate)) return Error("ERR error rate must be in the range (0.000000, 1.000000)");
  const int64_t capacity = DUNLIN_TRY(call.integer(3, {"ERR bad capacity"}));
  if (capacity < 1 || capacity > Filters::kMaxCapacity)
    return Error::format("ERR capacity must be in the range [1, {}]", Filters::kMaxCapacity);
  bool is_fixed = false;
  std::optional<int64_t> asked;
  Options options(call, 4);
  while (options.next()) {
    options.flag("NONSCALING", is_fixed);
    if (options.take("EXPANSION", 1)) asked = DUNLIN_TRY(options.integer({"ERR bad expansion"}));
  }
  if (options.take("EXPANSION")) return Error("ERR no expansion");
  DUNLIN_TRY(options.finish());
  if (is_fixed && asked.value_or(0) != 0) return Error("Nonscaling filters cannot expand");
  const int64_t expansion = asked.value_or(filters.settings().bloom_expansion);
  if (expansion < 0 || expansion > Filters::kMaxExpansion)
    return Error::format("ERR expansion must be in the range [0, {}]", Filters::kMaxExpansion);

  if (DUNLIN_TRY(find_to_write<BloomFilter>(call))) return kFilterExists;
  DUNLIN_TRY(create_bloom(filters, call, bloom_shape(error_rate, capacity, expansion, is_fixed)));
  return announce_and_confirm(call);
}

/// Empty if the item is in the filter now.
std::optional<ErrorText> bloom_problem(BloomFilter::Outcome outcome) {
  if (outcome == BloomFilter::Outcome::kFull) return ErrorText{"ERR non scaling filter is full"};
  if (outcome == BloomFilter::Outcome::kCannotGrow) return ErrorText{"ERR problem inserting into filter"};
  return std::nullopt;
}

Result<BloomFilter*> bloom_or_default(const Filters& filters, Call& call) {
  if (BloomFilter* filter = DUNLIN_TRY(find_to_write<BloomFilter>(call))) return filter;
  return create_bloom(filters, call, default_bloom_shape(filters.settings()));
}

Status bf_add(const Filters& filters, Call& call) {
  BloomFilter* filter = DUNLIN_TRY(bloom_or_default(filters, call));
  const auto outcome = filter->add(call.arg(2), filters.allowance(call));
  if (const auto problem = bloom_problem(outcome)) return *problem;
  const bool is_new = outcome == BloomFilter::Outcome::kAdded;
  if (is_new) announce_added(call, 1, call.size());
  return call.reply().boolean(is_new);
}

/// The reply ends with an error at the first item that finds no room.
Status add_bloom_items(const Filters& filters, Call& call, BloomFilter& filter, size_t first) {
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  uint64_t added = 0;
  size_t index = first;
  for (; index < call.size(); ++index) {
    prefetch_ahead(call, filter, first, index);
    const auto outcome = filter.add(call.arg(index), filters.allowance(call));
    if (const auto problem = bloom_problem(outcome)) {
      reply_with_inner_error(call, *problem);
      break;
    }
    reply.boolean(outcome == BloomFilter::Outcome::kAdded);
    if (outcome == BloomFilter::Outcome::kAdded) ++added;
  }
  reply.array_at(start, std::min(index + 1, call.size()) - first);
  announce_added(call, added, index);
  return {};
}

Status bf_madd(const Filters& filters, Call& call) {
  return add_bloom_items(filters, call, *DUNLIN_TRY(bloom_or_default(filters, call)), 2);
}

Status bf_insert(const Filters& filters, Call& call) {
  constexpr ErrorText kBadRate{"Bad error rate"};
  double error_rate = filters.settings().bloom_error_rate;
  int64_t capacity = filters.settings().bloom_capacity;
  int64_t expansion = filters.settings().bloom_expansion;
  bool is_fixed = false;
  bool must_exist = false;
  Options options(call, 2);
  while (options.next()) {
    if (options.take("CAPACITY", 1))
      capacity = DUNLIN_TRY(options.integer_between(1, Filters::kMaxCapacity, {"Bad capacity"}));
    if (options.take("EXPANSION", 1))
      expansion = DUNLIN_TRY(options.integer_between(0, Filters::kMaxExpansion, {"Bad expansion"}));
    if (options.take("ERROR", 1)) error_rate = DUNLIN_TRY(options.real(kBadRate));
    if (!is_error_rate(error_rate)) return kBadRate;
    options.flag("NONSCALING", is_fixed);
    options.flag("NOCREATE", must_exist);
  }
  DUNLIN_TRY(take_items_keyword(call, options));

  BloomFilter* filter = DUNLIN_TRY(find_to_write<BloomFilter>(call));
  if (!filter && must_exist) return kNoFilter;
  if (!filter)
    filter = DUNLIN_TRY(create_bloom(filters, call, bloom_shape(error_rate, capacity, expansion, is_fixed)));
  return add_bloom_items(filters, call, *filter, options.position());
}

Status bf_card(Call& call) {
  const BloomFilter* filter = DUNLIN_TRY(find_to_read<BloomFilter>(call));
  return call.reply().integer(filter ? filter->size() : 0);
}

struct BloomFact {
  std::string_view keyword;
  std::string_view name;
  std::optional<uint64_t> value;
};

Status bf_info(Call& call) {
  // The sizes of Redis's structures, so that the same filter has the same Size.
  constexpr uint64_t kFilterOverhead = 32;
  constexpr uint64_t kLayerOverhead = 64;
  if (call.size() > 3) return errors::wrong_arity(call.name());
  const BloomFilter& filter = *DUNLIN_TRY(required(find_to_read<BloomFilter>(call), kNoFilter));
  const size_t layers = filter.parts().size();
  const BloomFact facts[] = {
      {"CAPACITY", "Capacity", filter.capacity()},
      {"SIZE", "Size", kFilterOverhead + layers * kLayerOverhead + sketches::array_bytes(filter)},
      {"FILTERS", "Number of filters", layers},
      {"ITEMS", "Number of items inserted", filter.size()},
      {"EXPANSION", "Expansion rate",
       filter.scales() ? std::optional<uint64_t>(filter.growth()) : std::nullopt},
  };
  std::span<const BloomFact> asked = facts;
  if (call.size() == 3) {
    const auto* found =
        std::ranges::find_if(facts, [&](const BloomFact& each) { return call.is(2, each.keyword); });
    if (found == std::end(facts)) return Error("Invalid information value");
    asked = {found, 1};
  }
  Reply reply = call.reply();
  const bool has_names = call.size() == 2 || reply.is_resp3();
  has_names ? reply.map(asked.size()) : reply.array(1);
  for (const BloomFact& fact : asked) {
    if (has_names) reply.simple(fact.name);
    fact.value ? reply.integer(*fact.value) : reply.null();
  }
  return {};
}

Status bf_debug(Call& call) {
  const BloomFilter& filter = *DUNLIN_TRY(required(find_to_read<BloomFilter>(call), kNoFilter));
  const int hash_bits = (filter.flags() & BloomFilter::kWideHashes) != 0 ? 64 : 32;
  Reply reply = call.reply();
  reply.array(1 + filter.parts().size());
  reply.bulk(fmt::format("size:{}", filter.size()));
  for (const BloomFilter::Layer& layer : filter.parts()) {
    reply.bulk(fmt::format("bytes:{} bits:{} hashes:{} hashwidth:{} capacity:{} size:{} ratio:{:g}",
                           layer.array.size(), layer.modulus, layer.probes, hash_bits, layer.capacity,
                           layer.items, layer.error_rate));
  }
  return {};
}

Status bf_scandump(Call& call) {
  const BloomFilter& filter = *DUNLIN_TRY(required(find_to_read<BloomFilter>(call), kNoFilter));
  const int64_t iterator = DUNLIN_TRY(call.integer(2, {"Second argument must be numeric"}));
  Reply reply = call.reply();
  if (reply_with_chunk(reply, filter, iterator)) return {};
  reply.array(2);
  reply.integer(0);
  return reply.bulk("");
}

Status bf_loadchunk(const Filters& filters, Call& call) {
  using sketches::ChunkOutcome;
  const int64_t iterator = DUNLIN_TRY(call.integer(2, kBadIterator));
  BloomFilter* filter = DUNLIN_TRY(find_to_write<BloomFilter>(call));
  if (!filter) {
    if (iterator != 1) return kNoFilter;
    auto loaded = sketches::bloom_from_header(call.arg(3), filters.allowance(call));
    if (!loaded) return kBadBloomData;
    add_key(call, std::move(*loaded));
    return announce_and_confirm(call);
  }
  if (iterator < 1) return kBadBloomData;
  const ChunkOutcome outcome = sketches::store_chunk(*filter, iterator - 1, call.arg(3));
  if (outcome == ChunkOutcome::kBeforeStart) return kBadBloomData;
  if (outcome == ChunkOutcome::kPastEnd) return Error("ERR invalid offset - no link found");
  if (outcome == ChunkOutcome::kTooLong) return Error("ERR invalid chunk - Too big for current filter");
  return announce_and_confirm(call);
}

constexpr Command kBloomCommands[] = {
    {.name = "bf.reserve",
     .run = with<bf_reserve>,
     .arity = -4,
     .flags = kAdds,
     .keys = kWritesKey,
     .categories = kCatBloom | kCatFast,
     .syntax = "key error-rate capacity [EXPANSION expansion] [NONSCALING]",
     .summary = "Create a Bloom filter."},
    {.name = "bf.add",
     .run = with<bf_add>,
     .arity = 3,
     .flags = kAdds,
     .keys = kWritesKey,
     .member = 2,
     .syntax = "key item",
     .summary = "Add an item, and tell whether it is new. Creates the filter if needed."},
    {.name = "bf.madd",
     .run = with<bf_madd>,
     .arity = -3,
     .flags = kAdds,
     .keys = kWritesKey,
     .member = 2,
     .syntax = "key item [item ...]",
     .summary = "Add items, and tell which are new. Creates the filter if needed."},
    {.name = "bf.insert",
     .run = with<bf_insert>,
     .arity = -4,
     .flags = kAdds,
     .keys = kWritesKey,
     .syntax = "key [CAPACITY capacity] [ERROR error-rate] [EXPANSION expansion] [NOCREATE] [NONSCALING] "
               "ITEMS item [item ...]",
     .summary = "Add items, with options for creating the filter."},
    {.name = "bf.exists",
     .run = filter_exists<BloomFilter, false>,
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = kReadsKey,
     .member = 2,
     .syntax = "key item",
     .summary = "Tell whether an item may have been added."},
    {.name = "bf.mexists",
     .run = filter_exists<BloomFilter, true>,
     .arity = -3,
     .flags = kReadOnly | kFast,
     .keys = kReadsKey,
     .member = 2,
     .syntax = "key item [item ...]",
     .summary = "Tell which items may have been added."},
    {.name = "bf.card",
     .run = bf_card,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = kReadsKey,
     .syntax = "key",
     .summary = "Count the items that were taken as new."},
    {.name = "bf.info",
     .run = bf_info,
     .arity = -2,
     .flags = kReadOnly | kFast,
     .keys = kReadsKey,
     .syntax = "key [CAPACITY|SIZE|FILTERS|ITEMS|EXPANSION]",
     .summary = "Describe a Bloom filter."},
    {.name = "bf.debug",
     .run = bf_debug,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = kReadsKey,
     .syntax = "key",
     .summary = "Describe each layer of a Bloom filter."},
    {.name = "bf.scandump",
     .run = bf_scandump,
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = kReadsKey,
     .syntax = "key iterator",
     .summary = "Get the next piece of a Bloom filter, for BF.LOADCHUNK."},
    {.name = "bf.loadchunk",
     .run = with<bf_loadchunk>,
     .arity = 4,
     .flags = kAdds,
     .keys = kWritesKey,
     .syntax = "key iterator data",
     .summary = "Restore a piece that BF.SCANDUMP gave."},
};

}  // namespace

std::span<const Command> bloom_commands() { return kBloomCommands; }

}  // namespace dunlin::filters
