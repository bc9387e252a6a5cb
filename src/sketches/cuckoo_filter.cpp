#include "dunlin/sketches/cuckoo_filter.h"

#include <bit>
#include <ranges>

#include "dunlin/sketches/murmur.h"

namespace dunlin::sketches {
namespace {

constexpr uint8_t kEmptySlot = 0;
/// So that a table's slots can be counted in 64 bits.
constexpr uint64_t kBucketBits = 55;

}  // namespace

CuckooFilter::Shape CuckooFilter::Shape::for_capacity(uint64_t capacity, uint64_t bucket_size,
                                                      uint64_t max_kicks, uint64_t growth) {
  return {.buckets = std::bit_ceil(capacity / bucket_size),
          .bucket_size = bucket_size,
          .max_kicks = max_kicks,
          .growth = growth == 0 ? 0 : std::bit_ceil(growth)};
}

bool CuckooFilter::Shape::is_valid() const {
  return std::has_single_bit(buckets) && bucket_size > 0 && bucket_size <= kMaxBucketSize && max_kicks > 0 &&
         max_kicks <= kMaxKicks && growth <= kMaxGrowth && std::popcount(growth) <= 1;
}

std::optional<uint64_t> CuckooFilter::Shape::buckets_of_table(uint64_t index) const {
  if (index >= kMaxTables || (index > 0 && growth == 0)) return std::nullopt;
  const uint64_t bits = std::countr_zero(buckets) + index * std::countr_zero(growth);
  if (bits > kBucketBits) return std::nullopt;
  return uint64_t{1} << bits;
}

std::optional<CuckooFilter> CuckooFilter::create(const Shape& shape, uint64_t tables, Counts counts,
                                                 Allowance allowance) {
  if (!shape.is_valid() || tables == 0 || !shape.buckets_of_table(tables - 1)) return std::nullopt;
  CuckooFilter filter(shape, counts);
  while (filter.tables_.size() < tables) {
    if (!filter.add_table(allowance)) return std::nullopt;
  }
  return filter;
}

std::optional<CuckooFilter> CuckooFilter::assemble(const Shape& shape, HeapArray<Table> tables,
                                                   Counts counts) {
  if (!shape.is_valid() || tables.empty()) return std::nullopt;
  for (size_t i = 0; i < tables.size(); ++i) {
    const Table& table = tables[i];
    if (shape.buckets_of_table(i) != table.buckets || table.array.size() != table.buckets * shape.bucket_size)
      return std::nullopt;
  }
  CuckooFilter filter(shape, counts);
  filter.tables_ = std::move(tables);
  return filter;
}

CuckooFilter::Outcome CuckooFilter::add(std::string_view item, Allowance allowance) {
  const Trace trace = trace_of(item);
  const auto takes_it = [&](Table& table) { return put(table, trace); };
  if (!std::ranges::any_of(std::views::reverse(tables_), takes_it) &&
      !put_by_kicking(tables_.back(), trace)) {
    if (shape_.growth == 0) return Outcome::kFull;
    if (!add_table(allowance)) return Outcome::kCannotGrow;
    put(tables_.back(), trace);
  }
  ++counts_.items;
  return Outcome::kAdded;
}

bool CuckooFilter::remove(std::string_view item) {
  const Trace trace = trace_of(item);
  for (Table& table : std::views::reverse(tables_)) {
    const auto slot = find_slot(table, trace, trace.fingerprint);
    if (!slot) continue;
    table.array[*slot] = kEmptySlot;
    if (counts_.items > 0) --counts_.items;  // a loaded count need not be true
    ++counts_.deletions;
    if (tables_.size() > 1 && counts_.deletions > counts_.items / 10) consolidate(Reach::kWhileTablesEmpty);
    return true;
  }
  return false;
}

bool CuckooFilter::contains(std::string_view item) const {
  const Trace trace = trace_of(item);
  return std::ranges::any_of(std::views::reverse(tables_), [&](const Table& table) {
    return find_slot(table, trace, trace.fingerprint).has_value();
  });
}

// As in Redis, a bucket counts twice if it is both of the item's.
uint64_t CuckooFilter::count(std::string_view item) const {
  const Trace trace = trace_of(item);
  uint64_t total = 0;
  for (const Table& table : tables_) {
    for (const uint64_t place : {trace.place, trace.other_place()}) {
      const uint8_t* bucket = &table.array[bucket_start(table, place)];
      total += std::count(bucket, bucket + shape_.bucket_size, trace.fingerprint);
    }
  }
  return total;
}

void CuckooFilter::prefetch(std::string_view item) const {
  constexpr size_t kMostTables = 4;
  const Trace trace = trace_of(item);
  for (const Table& table : parts().last(std::min(tables_.size(), kMostTables))) {
    dunlin::prefetch(&table.array[bucket_start(table, trace.place)]);
    dunlin::prefetch(&table.array[bucket_start(table, trace.other_place())]);
  }
}

void CuckooFilter::consolidate(Reach reach) {
  for (size_t index = tables_.size() - 1; index > 0; --index) {
    const bool is_empty = drain(index);
    if (is_empty && index == tables_.size() - 1) tables_.truncate(index);
    if (!is_empty && reach == Reach::kWhileTablesEmpty) break;
  }
  counts_.deletions = 0;
}

uint64_t CuckooFilter::Trace::other_place() const { return place ^ (fingerprint * uint64_t{0x5bd1e995}); }

CuckooFilter::Trace CuckooFilter::trace_of(std::string_view item) {
  const uint64_t hash = murmur64(item, 0);
  return {.fingerprint = static_cast<uint8_t>(hash % UINT8_MAX + 1), .place = hash};
}

size_t CuckooFilter::bucket_start(const Table& table, uint64_t place) const {
  return (place & (table.buckets - 1)) * shape_.bucket_size;
}

std::optional<size_t> CuckooFilter::find_in_bucket(const Table& table, uint64_t place,
                                                   uint8_t content) const {
  const size_t start = bucket_start(table, place);
  for (size_t slot = start; slot < start + shape_.bucket_size; ++slot) {
    if (table.array[slot] == content) return slot;
  }
  return std::nullopt;
}

std::optional<size_t> CuckooFilter::find_slot(const Table& table, Trace trace, uint8_t content) const {
  const auto slot = find_in_bucket(table, trace.place, content);
  return slot ? slot : find_in_bucket(table, trace.other_place(), content);
}

bool CuckooFilter::put(Table& table, Trace trace) const {
  const auto slot = find_slot(table, trace, kEmptySlot);
  if (slot) table.array[*slot] = trace.fingerprint;
  return slot.has_value();
}

// Each kick trades the fingerprint in hand for one in the bucket, and takes that to its other bucket. The
// same steps backwards undo them.
bool CuckooFilter::put_by_kicking(Table& table, Trace trace) const {
  const auto trade = [&](uint64_t kick) {
    std::swap(trace.fingerprint, table.array[bucket_start(table, trace.place) + kick % shape_.bucket_size]);
  };
  for (uint64_t kick = 0; kick < shape_.max_kicks; ++kick) {
    trade(kick);
    trace.place = trace.other_place();
    if (const auto slot = find_in_bucket(table, trace.place, kEmptySlot)) {
      table.array[*slot] = trace.fingerprint;
      return true;
    }
  }
  for (uint64_t kick = shape_.max_kicks; kick-- > 0;) {
    trace.place = trace.other_place();
    trade(kick);
  }
  return false;
}

bool CuckooFilter::add_table(Allowance allowance) {
  const auto buckets = shape_.buckets_of_table(tables_.size());
  if (!buckets) return false;
  auto slots = Bytes::zeroed(*buckets * shape_.bucket_size, allowance);
  if (slots) tables_.push_back({*buckets, std::move(*slots)});
  return slots.has_value();
}

// An older table is no larger, so a bucket's number has all the bits that choose a bucket there. Tells
// whether all fingerprints found room.
bool CuckooFilter::drain(size_t table_index) {
  Bytes& slots = tables_[table_index].array;
  bool is_empty = true;
  for (size_t slot = 0; slot < slots.size(); ++slot) {
    if (slots[slot] == kEmptySlot) continue;
    const Trace trace{.fingerprint = slots[slot], .place = slot / shape_.bucket_size};
    if (std::ranges::any_of(parts().first(table_index), [&](Table& older) { return put(older, trace); })) {
      slots[slot] = kEmptySlot;
    } else {
      is_empty = false;
    }
  }
  return is_empty;
}

}  // namespace dunlin::sketches
