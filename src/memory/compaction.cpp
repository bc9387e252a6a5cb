#include "dunlin/memory/compaction.h"

#include <algorithm>

#include "dunlin/base/allocator.h"
#include "dunlin/config/config.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

constexpr int64_t kElementsPerStep = DictBucket::kSlots;
constexpr int64_t kMillisBetweenLooks = 1000;
/// The thresholds while waste is expected.
constexpr int64_t kLeastExpectedWaste = 512 * 1024;
constexpr int64_t kLeastExpectedPercent = 3;

size_t waste_of(const allocator::Stats& stats) {
  return stats.active - std::min(stats.active, stats.allocated);
}

}  // namespace

Compaction::Compaction(const Parts& parts)
    : parts_(parts), pass_(parts.events.turn_ending, [this] { run_slice(); }) {
  add_settings();
  add_info();
  listeners_.add(parts.events.tick, [this] { consider_a_pass(); });
}

void Compaction::add_settings() {
  Config& config = parts_.config;
  config.add({.name = "activedefrag",
              .value = bind_flag(enabled_),
              .summary = "Move keys and values together when deletions have left memory fragmented."});
  config.add({.name = "active-defrag-ignore-bytes",
              .value = bind_bytes(min_waste_, 1),
              .summary = "Less waste than this starts no defragmentation."});
  config.add({.name = "active-defrag-threshold-lower",
              .value = bind_integer(low_waste_percent_, 0, 1000),
              .summary = "The percentage of waste at which defragmentation starts."});
  config.add({.name = "active-defrag-threshold-upper",
              .value = bind_integer(high_waste_percent_, 0, 1000),
              .summary = "The percentage of waste at which defragmentation works hardest."});
  config.add({.name = "active-defrag-cycle-min",
              .value = bind_integer(least_cpu_percent_, 1, 99),
              .summary = "Defragmentation's percentage of the CPU at the lower threshold."});
  config.add({.name = "active-defrag-cycle-max",
              .value = bind_integer(most_cpu_percent_, 1, 99),
              .summary = "Defragmentation's percentage of the CPU at the upper threshold."});
  config.add({.name = "active-defrag-max-scan-fields",
              .value = bind_integer(max_scan_fields_, 1),
              .summary = "Defragmentation may pause within a value after about this many elements."});
}

void Compaction::add_info() {
  listeners_.add(parts_.info[InfoSection::kMemory], [this](InfoWriter& out) {
    out.add("active_defrag_running", pass_.active() ? cpu_percent() : 0);
  });
  listeners_.add(parts_.info[InfoSection::kStats], [this](InfoWriter& out) {
    out.add("active_defrag_hits", compactor_.moved());
    out.add("active_defrag_misses", compactor_.left());
    out.add("total_active_defrag_time", earlier_passes_millis_ + pass_millis());
    out.add("current_active_defrag_time", pass_millis());
  });
  listeners_.add(parts_.events.reset_stats, [this] {
    compactor_ = {};
    moved_before_pass_ = 0;
    pass_began_ = parts_.keyspace.now;
    earlier_passes_millis_ = 0;
  });
}

int64_t Compaction::cpu_percent() const {
  return std::min(std::max(wanted_cpu_percent_, least_cpu_percent_), most_cpu_percent_);
}

int64_t Compaction::pass_millis() const {
  return pass_.active() ? std::max<int64_t>(parts_.keyspace.now - pass_began_, 0) : 0;
}

void Compaction::expect_waste() {
  allocator::flush_thread_cache();
  expects_waste_ = true;
  stubborn_waste_ = 0;
}

void Compaction::consider_a_pass() {
  const UnixMillis now = parts_.keyspace.now;
  if (!enabled_) stubborn_waste_ = 0;  // unwatched, it may go and other waste take its place
  if (!enabled_ || std::abs(now - last_look_) < kMillisBetweenLooks) return;
  last_look_ = now;
  const allocator::Stats stats = allocator::stats();
  const size_t waste = waste_of(stats);
  stubborn_waste_ = std::min(stubborn_waste_, waste);
  least_waste_in_pass_ = std::min(least_waste_in_pass_, waste);
  const auto percent = static_cast<int64_t>(waste * 100 / stats.allocated);
  const auto reaches = [&](int64_t bytes, int64_t share) {
    return std::cmp_greater_equal(waste - stubborn_waste_, bytes) && percent >= share;
  };
  expects_waste_ = expects_waste_ && reaches(kLeastExpectedWaste, kLeastExpectedPercent);
  if (!expects_waste_ && !reaches(min_waste_, low_waste_percent_)) return;

  const int64_t span = std::max<int64_t>(high_waste_percent_ - low_waste_percent_, 1);
  const int64_t effort = least_cpu_percent_ + (most_cpu_percent_ - least_cpu_percent_) *
                                                  std::clamp<int64_t>(percent - low_waste_percent_, 0, span) /
                                                  span;
  // Deletions may go on after a pass has begun.
  wanted_cpu_percent_ = pass_.active() ? std::max(wanted_cpu_percent_, effort) : effort;
  if (pass_.active()) return;
  // A freed block that the thread still keeps holds its slab, and with large pages a few hold them all.
  allocator::flush_thread_cache();
  moved_before_pass_ = compactor_.moved_bytes();
  least_waste_in_pass_ = waste;
  database_ = 0;
  cursor_ = 0;
  has_more_keys_ = true;
  large_values_.clear();
  pass_began_ = next_slice_ = now;
  pass_.set_active(true);
  parts_.alarm.wake_at(now);
}

void Compaction::run_slice() {
  if (DictResizeHold::active()) return;
  DecodingScope::end_all();  // what is decoded is known by its value's address
  const UnixMillis now = parts_.keyspace.now;
  const int64_t period = std::max<int64_t>(50 / cpu_percent(), 1);  // milliseconds
  // The second test is for a clock that was set back.
  if (now >= next_slice_ || now < next_slice_ - period) {
    next_slice_ = now + period;
    const LatencyTimer timer(parts_.latency, "active-defrag-cycle");
    for (const TimeBudget budget(period * 1000 * cpu_percent() / 100); !budget.spent();) {
      if (enabled_ && step()) continue;
      end_pass();
      return;
    }
  }
  parts_.alarm.wake_at(next_slice_);
}

// Waste may have arisen behind the cursor. So only a pass that found little to move shows what must stay.
void Compaction::end_pass() {
  const size_t least_waste = std::min(least_waste_in_pass_, waste_of(allocator::stats()));
  // Compression leaves slabs that a few tiny blocks keep in use, so that little moving can free much.
  const size_t little = least_waste / (expects_waste_ ? 256 : 8);
  const bool moved_little = compactor_.moved_bytes() - moved_before_pass_ < little;
  stubborn_waste_ = enabled_ && moved_little ? least_waste : 0;
  earlier_passes_millis_ += pass_millis();
  pass_.set_active(false);
}

bool Compaction::step() {
  if (!large_values_.empty()) {
    step_through_large_value();
  } else if (has_more_keys_) {
    step_through_keys();
  } else {
    has_more_keys_ = ++database_ < parts_.keyspace.size();
  }
  return database_ < parts_.keyspace.size();
}

void Compaction::step_through_keys() {
  Database& db = parts_.keyspace[database_];
  std::vector<Entry*> entries;
  cursor_ = db.table().scan(cursor_, [&](Entry& entry) { entries.push_back(&entry); });
  has_more_keys_ = cursor_ != 0;
  value_cursor_ = 0;
  for (Entry* found : entries) {
    Entry& entry = db.compact(*found, compactor_);
    // Counted in steps, since a table may be far larger than its elements need.
    uint64_t cursor = entry.compact(compactor_, 0);
    for (int64_t steps = 1; cursor != 0 && steps * kElementsPerStep < max_scan_fields_; ++steps)
      cursor = entry.compact(compactor_, cursor);
    if (cursor != 0) large_values_.emplace_back(entry.key());
  }
}

// The key may hold anything by now; any cursor is safe with any value.
void Compaction::step_through_large_value() {
  Entry* entry = parts_.keyspace[database_].table().find({large_values_.back()});
  value_cursor_ = entry ? entry->compact(compactor_, value_cursor_) : 0;
  if (value_cursor_ == 0) large_values_.pop_back();
}

}  // namespace dunlin
