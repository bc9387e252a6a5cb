// Counting distinct elements in strings that hold a HyperLogLog.

#include <cmath>

#include "dunlin/commands/strings/string_keys.h"
#include "dunlin/commands/tables.h"
#include "dunlin/containers/hyperloglog.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

constexpr ErrorText kDamagedCounter{"INVALIDOBJ Corrupted HLL object detected"};

/// The key's bytes, which have a counter's header. A missing key gives a counter of nothing.
Result<std::string_view> counter_of(const StringKey& key) {
  if (!key) return key.error();
  if (!key.exists()) return hll::empty_counter();
  const Element value = key.value();
  if (value.is_integer() || !hll::has_header(value.bytes()))
    return Error("WRONGTYPE Key is not a valid HyperLogLog string value.");
  return value.bytes();
}

Result<std::string_view> whole_counter_of(const StringKey& key) {
  auto counter = counter_of(key);
  if (counter && !hll::is_whole(*counter)) return kDamagedCounter;
  return counter;
}

Sds& edit_counter(StringKey& key) {
  const bool is_new = !key.exists();
  Sds& counter = key.edit();
  if (is_new) counter.append(hll::empty_counter());
  return counter;
}

/// For a change that leaves the count as it was, and so is no event.
void counter_rewritten(const Call& call, size_t index) {
  Keyspace& keyspace = call.keyspace();
  ++keyspace.changes;
  call.db().changed_quietly(call.arg(index));
}

Status pfadd(Call& call) {
  auto key = StringKey::write(call, 1);
  DUNLIN_TRY(whole_counter_of(key));
  bool changed = !key.exists();
  Sds& counter = edit_counter(key);
  for (const std::string_view element : call.args(2)) {
    if (hll::record(counter, hll::observe(element), call.limits().hll_sparse_max_bytes)) changed = true;
  }
  if (changed) {
    hll::forget_count(counter);
    key.changed("pfadd");
  }
  return call.reply().integer(changed);
}

struct CounterUnion {
  /// Takes in all of the call's keys.
  Status gather(const Call& call) {
    for (size_t i = 1; i < call.size(); ++i) {
      const auto counter = DUNLIN_TRY(counter_of(StringKey::read(call, i)));
      if (hll::is_dense(counter)) has_dense_part = true;
      if (!hll::merge_into(registers, counter)) return kDamagedCounter;
    }
    return {};
  }

  hll::Registers registers{};
  bool has_dense_part = false;
};

Status count_counter_union(Call& call) {
  CounterUnion all;
  DUNLIN_TRY(all.gather(call));
  return call.reply().integer(hll::estimate(all.registers));
}

Status pfcount(Call& call) {
  if (call.size() > 2) return count_counter_union(call);
  auto key = StringKey::read(call, 1);
  const auto counter = DUNLIN_TRY(counter_of(key));
  if (const auto cached = hll::cached_count(counter)) return call.reply().integer(*cached);
  const auto count = hll::count(counter);
  if (!count) return kDamagedCounter;
  hll::cache_count(key.edit(), *count);
  counter_rewritten(call, 1);
  return call.reply().integer(*count);
}

Status pfmerge(Call& call) {
  CounterUnion all;
  DUNLIN_TRY(all.gather(call));
  auto key = StringKey::write(call, 1);
  Sds& counter = edit_counter(key);
  if (all.has_dense_part) hll::make_dense(counter);
  hll::record_all(counter, all.registers, call.limits().hll_sparse_max_bytes);
  key.changed("pfadd");
  return call.reply().ok();
}

Status pfdebug(Call& call) {
  auto key = StringKey::write(call, 2);
  if (!key.exists()) return Error("ERR The specified key does not exist");
  const auto counter = DUNLIN_TRY(whole_counter_of(key));
  const bool was_sparse = !hll::is_dense(counter);
  Reply reply = call.reply();
  if (call.is(1, "ENCODING")) return reply.simple(was_sparse ? "sparse" : "dense");
  if (call.is(1, "DECODE")) {
    if (!was_sparse) return Error("ERR HLL encoding is not sparse");
    return reply.bulk(hll::describe_runs(counter));
  }
  if (!call.is(1, "TODENSE") && !call.is(1, "GETREG"))
    return Error::format("ERR Unknown PFDEBUG subcommand '{}'", call.arg(1));

  if (was_sparse) {
    hll::make_dense(key.edit());
    counter_rewritten(call, 2);
  }
  if (call.is(1, "TODENSE")) return reply.integer(was_sparse);
  hll::Registers registers{};
  hll::merge_into(registers, key.value().bytes());
  reply.array(registers.size());
  for (const uint8_t value : registers) reply.integer(value);
  return {};
}

/// Counts in plain registers and in both forms, which must agree with each other and nearly with the truth.
Status pfselftest(Call& call) {
  constexpr int64_t kElements = 100'000;
  constexpr size_t kSparseSize = 3000;
  constexpr double kSixStandardErrors = 6 * 1.04 / 128;
  hll::Registers expected{};
  std::array<Sds, 2> counters = {Sds(hll::empty_counter()), Sds(hll::empty_counter())};
  hll::make_dense(counters[0]);
  for (int64_t added = 1, next_check = 1; added <= kElements; ++added) {
    const hll::Observation seen = hll::observe(NumberText(added));
    expected[seen.index] = std::max(expected[seen.index], seen.value);
    for (Sds& counter : counters) hll::record(counter, seen, kSparseSize);
    if (added < next_check) continue;
    next_check *= 10;
    for (const Sds& counter : counters) {
      hll::Registers stored{};
      hll::merge_into(stored, counter.view());
      if (stored != expected) return Error::format("ERR TESTFAILED wrong registers after {} elements", added);
    }
    const int64_t count = hll::estimate(expected);
    if (std::abs(count - added) > std::llround(static_cast<double>(added) * kSixStandardErrors))
      return Error::format("ERR TESTFAILED counted {} elements as {}", added, count);
  }
  return call.reply().ok();
}

constexpr Command kHyperLogLogCommands[] = {
    {.name = "pfadd",
     .run = pfadd,
     .arity = -2,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kInsert)},
     .syntax = "key [element [element ...]]",
     .summary = "Add elements to a HyperLogLog, and tell whether that changed it."},
    {.name = "pfcount",
     .run = pfcount,
     .arity = -2,
     .flags = kReadOnly | kMayReplicate,
     .keys = {keys_from(1, kRw | kAccess)},
     .syntax = "key [key ...]",
     .summary = "Estimate the distinct elements in the union of HyperLogLogs."},
    {.name = "pfmerge",
     .run = pfmerge,
     .arity = -2,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRw | kAccess | kInsert), keys_from(2, kRo | kAccess)},
     .syntax = "destkey [sourcekey [sourcekey ...]]",
     .summary = "Merge HyperLogLogs into one."},
    {.name = "pfdebug",
     .run = pfdebug,
     .arity = 3,
     .flags = kWrite | kDenyOom | kAdmin,
     .keys = {key_at(2, kRw | kAccess)},
     .syntax = "<GETREG|DECODE|ENCODING|TODENSE> key",
     .summary = "Look inside a HyperLogLog, or make it dense."},
    {.name = "pfselftest",
     .run = pfselftest,
     .arity = 1,
     .flags = kAdmin,
     .summary = "Check the two encodings of HyperLogLog and their accuracy."},
};

}  // namespace

std::span<const Command> tables::hyperloglogs() { return kHyperLogLogCommands; }

}  // namespace dunlin
