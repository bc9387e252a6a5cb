#include "dunlin/observability/hot_key_session.h"

#include <sys/resource.h>

#include <cassert>
#include <cmath>

#include "dunlin/base/function_ref.h"
#include "dunlin/base/random.h"
#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

int64_t rounded_micros(Ticks ticks) { return std::llround(ticks_to_micros(ticks)); }

/// Each run as its first and last slot, or as one number.
void write_slot_runs(Reply& reply, const HotKeySession::Slots& slots) {
  std::vector<std::pair<size_t, size_t>> runs;
  for (size_t slot = 0; slot < slots.size(); ++slot) {
    if (!slots[slot]) continue;
    if (runs.empty() || runs.back().second + 1 != slot) runs.emplace_back(slot, slot);
    runs.back().second = slot;
  }
  reply.array(runs.size());
  for (const auto& [first, last] : runs) {
    reply.array(first == last ? 1 : 2);
    reply.integer(first);
    if (first != last) reply.integer(last);
  }
}

void write_leaders(Reply& reply, const HeavyKeys& keys, FunctionRef<int64_t(uint64_t)> shown_weight) {
  reply.array(keys.leaders().size() * 2);
  for (const HeavyKeys::Leader& leader : keys.leaders()) {
    reply.bulk(leader.name);
    reply.integer(shown_weight(leader.weight));
  }
}

}  // namespace

HotKeySession::Reading HotKeySession::Reading::at(UnixMillis now) {
  rusage usage{};
  if (getrusage(RUSAGE_SELF, &usage) != 0) return {.time = now};
  const auto micros = [](const timeval& time) { return time.tv_sec * 1'000'000 + time.tv_usec; };
  return {.time = now, .user_micros = micros(usage.ru_utime), .system_micros = micros(usage.ru_stime)};
}

HotKeySession::HotKeySession(const Plan& plan, UnixMillis now) : plan_(plan), start_(Reading::at(now)) {
  if (plan.by_cpu) by_cpu_.emplace(plan.key_count);
  if (plan.by_bytes) by_bytes_.emplace(plan.key_count);
}

// Nothing counts twice: a script counts as a whole, for the keys that it declares, and a transaction by its
// commands.
void HotKeySession::count(const Call& call, Ticks duration) {
  assert(is_active());
  if (call.origin() == Origin::kScript || call.command().has(kRunsQueue) || call.has_blocked()) return;
  const Ticks start = read_ticks();
  const Cost cost{.ticks = duration, .bytes = call.request_size() + call.reply_size()};
  all_.add(cost);
  const bool is_sampled = thread_random().below(plan_.sample_ratio) == 0;
  keys_.clear();
  if ((is_sampled || plan_.slots) && !call.command().keys_in(call.args(), keys_)) keys_.clear();
  std::erase_if(keys_, [](const KeyUse& use) { return (use.flags & kNotKey) != 0; });
  // In a cluster all keys of a call have the same slot.
  if (!keys_.empty() && (!plan_.slots || (*plan_.slots)[key_slot(call.arg(keys_.front().index))])) {
    selected_.add(cost);
    if (is_sampled) charge_keys(call, cost);
  }
  overhead_ += ticks_between(start, read_ticks());
}

void HotKeySession::charge_keys(const Call& call, const Cost& cost) {
  sampled_.add(cost);
  for (const KeyUse& use : keys_) {
    const HashedKey key(call.arg(use.index));
    if (by_cpu_) by_cpu_->add(key, cost.ticks / keys_.size());
    if (by_bytes_) by_bytes_->add(key, cost.bytes / keys_.size());
  }
}

void HotKeySession::report(Reply reply, UnixMillis now, const Slots& own_slots) const {
  const Reading end = end_ ? *end_ : Reading::at(now);
  const bool shows_sample = plan_.slots && plan_.sample_ratio > 1;
  const auto start_of_map = reply.mark();
  size_t fields = 0;
  const auto field = [&](std::string_view name) -> Reply& {
    ++fields;
    reply.bulk(name);
    return reply;
  };
  field("tracking-active").integer(is_active());
  field("sample-ratio").integer(plan_.sample_ratio);
  write_slot_runs(field("selected-slots"), plan_.slots ? *plan_.slots : own_slots);
  if (shows_sample) field("sampled-commands-selected-slots-us").integer(rounded_micros(sampled_.ticks));
  if (plan_.slots) field("all-commands-selected-slots-us").integer(rounded_micros(selected_.ticks));
  field("all-commands-all-slots-us").integer(rounded_micros(all_.ticks));
  if (shows_sample) field("net-bytes-sampled-commands-selected-slots").integer(sampled_.bytes);
  if (plan_.slots) field("net-bytes-all-commands-selected-slots").integer(selected_.bytes);
  field("net-bytes-all-commands-all-slots").integer(all_.bytes);
  field("collection-start-time-unix-ms").integer(start_.time);
  field("collection-duration-ms").integer(std::max<int64_t>(end.time - start_.time, 0));
  if (by_cpu_) {
    field("total-cpu-time-user-ms").integer((end.user_micros - start_.user_micros) / 1000);
    field("total-cpu-time-sys-ms").integer((end.system_micros - start_.system_micros) / 1000);
  }
  if (by_bytes_) field("total-net-bytes").integer(sampled_.bytes);
  if (by_cpu_)
    write_leaders(field("by-cpu-time-us"), *by_cpu_, [](Ticks ticks) { return rounded_micros(ticks); });
  if (by_bytes_)
    write_leaders(field("by-net-bytes"), *by_bytes_,
                  [](uint64_t bytes) { return static_cast<int64_t>(bytes); });
  reply.map_at(start_of_map, fields);
}

}  // namespace dunlin
