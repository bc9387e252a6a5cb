#include "dunlin/cluster/slot_stats.h"

#include <algorithm>

#include "dunlin/cluster/arguments.h"
#include "dunlin/engine/options.h"

namespace dunlin::cluster {
namespace {

/// By Metric.
constexpr std::string_view kSlotMetricNames[] = {"key-count", "cpu-usec", "network-bytes-in",
                                                 "network-bytes-out"};

}  // namespace

SlotStats::SlotStats(const Parts& parts, const History& history)
    : parts_(parts),
      history_(history),
      on_call_done_(parts.events.call_done,
                    [this](const Call& call, Ticks duration) { count_call(call, duration); }),
      on_request_done_(parts.events.request_done, [this](const Client& /*client*/) { count_replication(); }) {
  const auto format = [this]() -> std::string {
    if (counts_cpu_ == counts_bytes_) return counts_cpu_ ? "yes" : "no";
    return counts_cpu_ ? "cpu" : "net";
  };
  parts.config.add(
      {.name = "cluster-slot-stats-enabled",
       .value = {.parse = [this](std::string_view text) { return parse_setting(text); },
                 .format = format,
                 .accepts = "yes, no, cpu or net"},
       .flags = kManyWords,
       .on_change = [this]() -> Status {
         apply_setting();
         return {};
       },
       .summary =
           "Count CPU time and network bytes by slot, for CLUSTER SLOT-STATS. Redis's `mem` has no effect."});
  listeners_.add(parts.events.reset_stats, [this] { std::ranges::fill(usage_, Usage()); });
}

Status SlotStats::parse_setting(std::string_view text) {
  const std::string lower = to_lower(text);
  const std::vector<std::string_view> words = split(lower, ' ');
  const auto count = [&](std::string_view word) { return std::ranges::count(words, word); };
  if (words.empty() ||
      count("yes") + count("no") + count("cpu") + count("net") + count("mem") != std::ssize(words))
    return Error("argument(s) must be one of the following: no, yes, cpu, net, mem");
  counts_cpu_ = count("yes") + count("cpu") > 0;
  counts_bytes_ = count("yes") + count("net") > 0;
  return {};
}

void SlotStats::start() {
  is_started_ = true;
  apply_setting();
}

void SlotStats::apply_setting() {
  const bool counts = is_started_ && (counts_cpu_ || counts_bytes_);
  if (counts == usage_.empty()) usage_ = std::vector<Usage>(counts ? kSlotCount : 0);
  on_call_done_.set_active(counts);
  on_request_done_.set_active(counts && counts_bytes_);
  last_slot_.reset();
}

void SlotStats::reset(Slot slot) {
  if (!usage_.empty()) usage_[slot] = {};
}

void SlotStats::count_output(Slot slot, size_t bytes) {
  if (!usage_.empty() && counts_bytes_) usage_[slot].bytes_out += bytes;
}

// A transaction or a script counts as a whole, and a call that blocks when it ends.
void SlotStats::count_call(const Call& call, Ticks duration) {
  constexpr size_t kMultiSize = std::string_view("*1\r\n$5\r\nMULTI\r\n").size();
  if (call.origin() == Origin::kTransaction && counts_bytes_) queued_bytes_ += call.request_size();
  if (call.origin() == Origin::kTransaction || call.origin() == Origin::kScript) return;
  const size_t queued = std::exchange(queued_bytes_, 0);
  if (!call.slot || call.has_blocked()) return;
  Usage& usage = usage_[*call.slot];
  if (counts_cpu_) usage.ticks += duration;
  if (!counts_bytes_) return;
  usage.bytes_in += call.request_size() + (call.command().has(kRunsQueue) ? kMultiSize + queued : 0);
  usage.bytes_out += call.reply_size();
  last_slot_ = call.slot;
  offset_before_ = history_.offset();
}

void SlotStats::count_replication() {
  const auto slot = std::exchange(last_slot_, std::nullopt);
  if (slot && history_.offset() > offset_before_)
    usage_[*slot].bytes_out += (history_.offset() - offset_before_) * parts_.clients.replica_count();
}

std::vector<SlotStats::Metric> SlotStats::metrics() const {
  std::vector<Metric> counted = {Metric::kKeyCount};
  if (counts_cpu_) counted.push_back(Metric::kCpuMicros);
  if (counts_bytes_) counted.insert(counted.end(), {Metric::kBytesIn, Metric::kBytesOut});
  return counted;
}

uint64_t SlotStats::value_of(Metric metric, Slot slot, const Call& call) const {
  if (metric == Metric::kKeyCount) return call.db().table().size_of(slot);
  if (metric == Metric::kCpuMicros) return static_cast<uint64_t>(ticks_to_micros(usage_[slot].ticks));
  return metric == Metric::kBytesIn ? usage_[slot].bytes_in : usage_[slot].bytes_out;
}

Result<std::vector<Slot>> SlotStats::slots_in_range(const Call& call, const SlotSet& served) {
  if (!call.is(2, "SLOTSRANGE") || call.size() != 5) return errors::bad_subcommand(call.arg(0), call.arg(1));
  const Slot first = DUNLIN_TRY(slot_argument(call, 3));
  const Slot last = DUNLIN_TRY(slot_argument(call, 4));
  if (first > last)
    return Error::format("ERR Start slot number {} is greater than end slot number {}", first, last);
  std::vector<Slot> slots;
  for (Slot slot = first; slot <= last; ++slot) {
    if (served.contains(slot)) slots.push_back(slot);
  }
  return slots;
}

Result<std::vector<Slot>> SlotStats::slots_in_order(const Call& call, const SlotSet& served) const {
  constexpr ErrorText kRepeated{"ERR Multiple filters of the same type are disallowed."};
  constexpr size_t kUsualLimit = 16;
  const std::vector<Metric> counted = metrics();
  const auto metric = std::ranges::find_if(
      counted, [&](Metric each) { return call.is(3, kSlotMetricNames[std::to_underlying(each)]); });
  if (metric == counted.end()) return Error("ERR Unrecognized sort metric for ORDERBY.");

  std::optional<size_t> limit;
  std::optional<bool> is_ascending;
  Options options(call, 4);
  while (options.next()) {
    if (options.take("LIMIT", 1)) {
      const int64_t given = DUNLIN_TRY(options.integer_between(
          1, kSlotCount, {"ERR Limit has to lie in between 1 and 16384 (maximum number of slots)."}));
      if (std::exchange(limit, given)) return kRepeated;
    }
    if (options.take("ASC") && std::exchange(is_ascending, true)) return kRepeated;
    if (options.take("DESC") && std::exchange(is_ascending, false)) return kRepeated;
  }
  DUNLIN_TRY(options.finish());

  std::vector<std::pair<uint64_t, Slot>> ranked;
  for (const Slot slot : served) {
    const uint64_t value = value_of(*metric, slot, call);
    ranked.emplace_back(is_ascending.value_or(false) ? value : ~value, slot);
  }
  std::vector<Slot> slots(std::min(limit.value_or(kUsualLimit), ranked.size()));
  std::ranges::partial_sort(ranked, ranked.begin() + std::ssize(slots));
  for (size_t i = 0; i < slots.size(); ++i) slots[i] = ranked[i].second;
  return slots;
}

Status SlotStats::reply(Call& call, const SlotSet& served) const {
  const auto slots =
      DUNLIN_TRY(call.is(2, "ORDERBY") ? slots_in_order(call, served) : slots_in_range(call, served));
  const std::vector<Metric> counted = metrics();
  Reply reply = call.reply();
  reply.array(slots.size());
  for (const Slot slot : slots) {
    reply.array(2);
    reply.integer(slot);
    reply.map(counted.size());
    for (const Metric metric : counted)
      reply.field(kSlotMetricNames[std::to_underlying(metric)]).integer(value_of(metric, slot, call));
  }
  return {};
}

}  // namespace dunlin::cluster
