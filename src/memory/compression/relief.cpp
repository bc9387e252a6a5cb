#include "dunlin/memory/compression/relief.h"

#include "dunlin/memory/compression/expansion.h"

namespace dunlin {
namespace {

/// Encoding and installing take several times as long as gathering, so these bound the whole.
constexpr int64_t kReliefGatherMicros = 80;
constexpr size_t kReliefBytes = 24 * 1024;
/// So that a stall of the machine does not pass for a lack of values.
constexpr size_t kLeastReliefSteps = 4;
constexpr int64_t kLoadGatherMicros = 500;

}  // namespace

Relief::Work Relief::before_eviction(TableSet& tables) {
  const Ticks start = read_ticks();
  const auto is_wanted = [this](const Entry& entry) {
    const size_t size = entry.compressed() ? 0 : CompressionBatch::least_size(entry);
    return size > 0 && size <= kReliefBytes &&
           (!clock_.is_lfu() || clock_.frequency(entry) < Expansion::kHotFrequency);
  };
  const auto batch = compressor_.new_batch();
  // A command may have changed the value since it was wanted.
  const auto take = [&](int table, const Entry& entry) {
    if (is_wanted(entry)) compressor_.add(*batch, table, entry);
  };
  size_t steps = 0;
  for (const TimeBudget budget(kReliefGatherMicros); batch->all_texts().size() < kReliefBytes;) {
    if (walk_.step(tables, is_wanted, take) || (++steps > kLeastReliefSteps && budget.spent())) break;
  }
  if (!batch->empty()) compressor_.encode_roughly(*batch);
  return install(*batch, tables, start, false, 1);
}

Relief::Work Relief::while_loading(TableSet& tables) {
  const Ticks start = read_ticks();
  const auto is_wanted = [this](const Entry& entry) { return compressor_.could_shrink(entry); };
  const auto batch = compressor_.new_batch();
  const auto take = [&](int table, const Entry& entry) { compressor_.add(*batch, table, entry); };
  for (const TimeBudget budget(kLoadGatherMicros); !batch->is_full() && !budget.spent();) {
    if (walk_.step(tables, is_wanted, take)) break;
  }
  const bool was_sampled = !batch->empty() && compressor_.encode_now(*batch).was_sampled;
  return install(*batch, tables, start, was_sampled, 0);
}

Relief::Work Relief::install(CompressionBatch& batch, TableSet& tables, Ticks start, bool was_sampled,
                             int64_t least_factor) {
  while (!batch.is_installed()) batch.install_next(tables);
  rest_start_ = read_ticks();
  const Ticks duration = ticks_between(start, rest_start_);
  const double micros = ticks_to_micros(duration);
  const bool paid = was_sampled || CompressionPace::pays(micros, batch.saved_bytes());
  rest_ = micros_to_ticks(pace_.rest_after(micros, paid, least_factor));
  return {.duration = duration, .saved_bytes = batch.saved_bytes(), .values = batch.newly_compressed()};
}

}  // namespace dunlin
