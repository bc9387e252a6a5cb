// CF.*

#include "dunlin/engine/options.h"
#include "dunlin/filters/handlers.h"

namespace dunlin::filters {
namespace {

using sketches::CuckooFilter;

constexpr ErrorText kBadCuckooCapacity{"Bad capacity"};
constexpr ErrorText kBadPosition{"Invalid position"};
constexpr ErrorText kNoRoomToGrow{"ERR Insufficient memory"};

/// Whether an item is added although it seems to be there.
enum class Repeats : uint8_t { kAdded, kSkipped };

Result<CuckooFilter*> create_cuckoo(const Filters& filters, Call& call, const Filters::Settings& asked) {
  const auto shape = CuckooFilter::Shape::for_capacity(asked.cuckoo_capacity, asked.cuckoo_bucket_size,
                                                       asked.cuckoo_max_iterations, asked.cuckoo_expansion);
  auto filter = CuckooFilter::create(shape, 1, {}, filters.allowance(call));
  if (!filter) return kNoRoomForFilter;
  return add_filter(call, std::move(*filter));
}

bool has_valid_capacity(const Filters::Settings& asked) {
  return asked.cuckoo_capacity >= 2 * asked.cuckoo_bucket_size &&
         asked.cuckoo_capacity <= Filters::kMaxCapacity;
}

/// Takes `keyword` and its number, if they are at the cursor.
Status take_cuckoo_option(Options& options, std::string_view keyword, int64_t min, int64_t max,
                          int64_t& value) {
  if (!options.take(keyword, 1)) return {};
  const auto number = parse_integer(options.text());
  if (!number) return Error::format("Couldn't parse {}", keyword);
  if (*number < min || *number > max)
    return Error::format("{}: value must be in the range [{}, {}]", keyword, min, max);
  value = *number;
  return {};
}

Status cf_reserve(const Filters& filters, Call& call) {
  if (call.size() % 2 == 0) return errors::wrong_arity(call.name());
  Filters::Settings asked = filters.settings();
  asked.cuckoo_capacity = DUNLIN_TRY(call.integer(2, kBadCuckooCapacity));
  Options options(call, 3);
  while (options.next()) {
    DUNLIN_TRY(
        take_cuckoo_option(options, "BUCKETSIZE", 1, CuckooFilter::kMaxBucketSize, asked.cuckoo_bucket_size));
    DUNLIN_TRY(take_cuckoo_option(options, "MAXITERATIONS", 1, CuckooFilter::kMaxKicks,
                                  asked.cuckoo_max_iterations));
    DUNLIN_TRY(take_cuckoo_option(options, "EXPANSION", 0, Filters::kMaxExpansion, asked.cuckoo_expansion));
  }
  DUNLIN_TRY(options.finish());
  if (!has_valid_capacity(asked))
    return Error::format("Capacity must be in the range [2 * BUCKETSIZE, {}]", Filters::kMaxCapacity);

  if (DUNLIN_TRY(find_to_write<CuckooFilter>(call))) return kFilterExists;
  DUNLIN_TRY(create_cuckoo(filters, call, asked));
  return announce_and_confirm(call);
}

/// The filter for a command that adds. It is created as `asked`, unless that is null.
Result<CuckooFilter*> cuckoo_to_add_to(const Filters& filters, Call& call, const Filters::Settings* asked) {
  CuckooFilter* filter = DUNLIN_TRY(find_to_write<CuckooFilter>(call));
  if (!filter && !asked) return kNoFilter;
  if (!filter) return create_cuckoo(filters, call, *asked);
  if (std::ssize(filter->parts()) >= filters.settings().cuckoo_max_tables && !is_replayed(call))
    return Error("Maximum expansions reached");
  return filter;
}

template <Repeats kRepeats>
Status cf_add(const Filters& filters, Call& call) {
  CuckooFilter& filter = *DUNLIN_TRY(cuckoo_to_add_to(filters, call, &filters.settings()));
  if (kRepeats == Repeats::kSkipped && filter.contains(call.arg(2))) return call.reply().boolean(false);
  const auto outcome = filter.add(call.arg(2), filters.allowance(call));
  if (outcome == CuckooFilter::Outcome::kFull) return Error("Filter is full");
  if (outcome == CuckooFilter::Outcome::kCannotGrow) return kNoRoomToGrow;
  announce_added(call, 1, call.size());
  return call.reply().boolean(true);
}

/// An item that finds the filter full gets -1, or false from CF.INSERT in RESP3. A lack of memory ends the
/// reply with an error.
Status add_cuckoo_items(const Filters& filters, Call& call, CuckooFilter& filter, size_t first,
                        Repeats repeats) {
  Reply reply = call.reply();
  const bool has_booleans = repeats == Repeats::kAdded && reply.is_resp3();
  const Reply::Mark start = reply.mark();
  uint64_t added = 0;
  size_t index = first;
  for (; index < call.size(); ++index) {
    prefetch_ahead(call, filter, first, index);
    if (repeats == Repeats::kSkipped && filter.contains(call.arg(index))) {
      reply.integer(0);
      continue;
    }
    const auto outcome = filter.add(call.arg(index), filters.allowance(call));
    if (outcome == CuckooFilter::Outcome::kCannotGrow) {
      reply_with_inner_error(call, kNoRoomToGrow);
      break;
    }
    const bool is_added = outcome == CuckooFilter::Outcome::kAdded;
    if (is_added) ++added;
    has_booleans ? reply.boolean(is_added) : reply.integer(is_added ? 1 : -1);
  }
  reply.array_at(start, std::min(index + 1, call.size()) - first);
  announce_added(call, added, index);
  return {};
}

template <Repeats kRepeats>
Status cf_insert(const Filters& filters, Call& call) {
  Filters::Settings asked = filters.settings();
  bool must_exist = false;
  Options options(call, 2);
  while (options.next()) {
    options.flag("NOCREATE", must_exist);
    if (!options.take("CAPACITY", 1)) continue;
    asked.cuckoo_capacity = DUNLIN_TRY(options.integer(kBadCuckooCapacity));
    if (!has_valid_capacity(asked) && !is_replayed(call))
      return Error::format("Capacity must be in the range [cf-bucket-size * 2, {}]", Filters::kMaxCapacity);
  }
  DUNLIN_TRY(take_items_keyword(call, options));
  CuckooFilter& filter = *DUNLIN_TRY(cuckoo_to_add_to(filters, call, must_exist ? nullptr : &asked));
  return add_cuckoo_items(filters, call, filter, options.position(), kRepeats);
}

// In the next three, as in Redis, a key of another type counts as missing.
Status cf_count(Call& call) {
  const CuckooFilter* filter = find_to_read<CuckooFilter>(call).value_or(nullptr);
  return call.reply().integer(filter ? filter->count(call.arg(2)) : 0);
}

Status cf_del(Call& call) {
  CuckooFilter* filter = find_to_write<CuckooFilter>(call).value_or(nullptr);
  if (!filter) return Error("Not found");
  const bool is_removed = filter->remove(call.arg(2));
  if (is_removed) announce(call);
  return call.reply().boolean(is_removed);
}

Status cf_compact(Call& call) {
  CuckooFilter* filter = find_to_write<CuckooFilter>(call).value_or(nullptr);
  if (!filter) return Error("Cuckoo filter was not found");
  filter->consolidate(CuckooFilter::Reach::kAllTables);
  return announce_and_confirm(call);
}

Status cf_info(Call& call) {
  // The sizes of Redis's structures, so that the same filter has the same Size.
  constexpr uint64_t kFilterOverhead = 40;
  constexpr uint64_t kTableOverhead = 16;
  const CuckooFilter& filter = *DUNLIN_TRY(required(find_to_read<CuckooFilter>(call), kNoFilter));
  const size_t tables = filter.parts().size();
  return reply_with_counts(
      call.reply(), {{"Size", kFilterOverhead + tables * kTableOverhead + sketches::array_bytes(filter)},
                     {"Number of buckets", filter.shape().buckets},
                     {"Number of filters", tables},
                     {"Number of items inserted", filter.size()},
                     {"Number of items deleted", filter.deletions()},
                     {"Bucket size", filter.shape().bucket_size},
                     {"Expansion rate", filter.shape().growth},
                     {"Max iterations", filter.shape().max_kicks}});
}

Status cf_debug(Call& call) {
  const CuckooFilter& filter = *DUNLIN_TRY(required(find_to_read<CuckooFilter>(call), kNoFilter));
  const CuckooFilter::Shape& shape = filter.shape();
  return call.reply().bulk(
      fmt::format("bktsize:{} buckets:{} items:{} deletes:{} filters:{} max_iterations:{} expansion:{}",
                  shape.bucket_size, shape.buckets, filter.size(), filter.deletions(), filter.parts().size(),
                  shape.max_kicks, shape.growth));
}

Status cf_scandump(Call& call) {
  const int64_t iterator = DUNLIN_TRY(call.integer_between(2, 0, INT64_MAX, kBadPosition));
  const CuckooFilter& filter = *DUNLIN_TRY(required(find_to_read<CuckooFilter>(call), kNoFilter));
  Reply reply = call.reply();
  if (filter.size() > 0 && reply_with_chunk(reply, filter, iterator)) return {};
  reply.array(2);
  reply.integer(0);
  return reply.null();
}

Status cf_loadchunk(const Filters& filters, Call& call) {
  const int64_t iterator = DUNLIN_TRY(call.integer_between(2, 1, INT64_MAX, kBadPosition));
  CuckooFilter* filter = DUNLIN_TRY(find_to_write<CuckooFilter>(call));
  if (iterator == 1) {
    if (filter) return kFilterExists;
    if (call.arg(3).size() != sketches::kCuckooHeaderSize) return Error("Invalid header");
    auto loaded = sketches::cuckoo_from_header(call.arg(3), filters.allowance(call));
    if (!loaded) return Error("Couldn't create filter!");
    add_key(call, std::move(*loaded));
  } else if (!filter) {
    return kNoFilter;
  } else if (sketches::store_chunk(*filter, iterator - 1, call.arg(3)) != sketches::ChunkOutcome::kStored) {
    return Error("Couldn't load chunk!");
  }
  return announce_and_confirm(call);
}

constexpr std::string_view kCuckooInsertSyntax = "key [CAPACITY capacity] [NOCREATE] ITEMS item [item ...]";

constexpr Command kCuckooCommands[] = {
    {.name = "cf.reserve",
     .run = with<cf_reserve>,
     .arity = -3,
     .flags = kAdds,
     .keys = kWritesKey,
     .categories = kCatCuckoo | kCatFast,
     .syntax = "key capacity [BUCKETSIZE size] [MAXITERATIONS count] [EXPANSION expansion]",
     .summary = "Create a cuckoo filter."},
    {.name = "cf.add",
     .run = with<cf_add<Repeats::kAdded>>,
     .arity = 3,
     .flags = kAdds,
     .keys = kWritesKey,
     .member = 2,
     .syntax = "key item",
     .summary = "Add an item, also again. Creates the filter if needed."},
    {.name = "cf.addnx",
     .run = with<cf_add<Repeats::kSkipped>>,
     .arity = 3,
     .flags = kAdds,
     .keys = kWritesKey,
     .member = 2,
     .syntax = "key item",
     .summary = "Add an item, unless it seems to be there."},
    {.name = "cf.insert",
     .run = with<cf_insert<Repeats::kAdded>>,
     .arity = -4,
     .flags = kAdds,
     .keys = kWritesKey,
     .syntax = kCuckooInsertSyntax,
     .summary = "Add items, with options for creating the filter."},
    {.name = "cf.insertnx",
     .run = with<cf_insert<Repeats::kSkipped>>,
     .arity = -4,
     .flags = kAdds,
     .keys = kWritesKey,
     .syntax = kCuckooInsertSyntax,
     .summary = "Add the items that do not seem to be there."},
    {.name = "cf.exists",
     .run = filter_exists<CuckooFilter, false>,
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = kReadsKey,
     .member = 2,
     .syntax = "key item",
     .summary = "Tell whether an item may be there."},
    {.name = "cf.mexists",
     .run = filter_exists<CuckooFilter, true>,
     .arity = -3,
     .flags = kReadOnly | kFast,
     .keys = kReadsKey,
     .member = 2,
     .syntax = "key item [item ...]",
     .summary = "Tell which items may be there."},
    {.name = "cf.count",
     .run = cf_count,
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = kReadsKey,
     .member = 2,
     .syntax = "key item",
     .summary = "Estimate how many times an item is there."},
    {.name = "cf.del",
     .run = cf_del,
     .arity = 3,
     .flags = kWrite | kFast,
     .keys = kWritesKey,
     .member = 2,
     .syntax = "key item",
     .summary = "Remove one copy of an item."},
    {.name = "cf.compact",
     .run = cf_compact,
     .arity = 2,
     .flags = kWrite,
     .keys = kWritesKey,
     .syntax = "key",
     .summary = "Move items into older tables, and drop the tables that this empties."},
    {.name = "cf.info",
     .run = cf_info,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = kReadsKey,
     .syntax = "key",
     .summary = "Describe a cuckoo filter."},
    {.name = "cf.debug",
     .run = cf_debug,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = kReadsKey,
     .syntax = "key",
     .summary = "Describe a cuckoo filter in one line."},
    {.name = "cf.scandump",
     .run = cf_scandump,
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = kReadsKey,
     .syntax = "key iterator",
     .summary = "Get the next piece of a cuckoo filter, for CF.LOADCHUNK."},
    {.name = "cf.loadchunk",
     .run = with<cf_loadchunk>,
     .arity = 4,
     .flags = kAdds,
     .keys = kWritesKey,
     .syntax = "key iterator data",
     .summary = "Restore a piece that CF.SCANDUMP gave."},
};

}  // namespace

std::span<const Command> cuckoo_commands() { return kCuckooCommands; }

}  // namespace dunlin::filters
