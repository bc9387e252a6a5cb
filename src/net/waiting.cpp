#include "dunlin/net/waiting.h"

#include <sys/prctl.h>

#include <ctime>
#include <tuple>
#include <utility>

#include "dunlin/config/config.h"

namespace dunlin {
namespace {

/// While it gathers, turns start this far apart. So a loop that is busy anyway never naps.
constexpr int64_t kGatheringMicros = 120;
/// Setting a timer and being woken by it takes about this long.
constexpr int64_t kShortestNapMicros = 10;

int64_t in_micros(Ticks ticks) { return static_cast<int64_t>(ticks_to_micros(ticks)); }

}  // namespace

Waiting::Waiting(const Parts& parts) {
  parts.config.add(
      {.name = "io-gathering",
       .value = bind_flag(may_gather_),
       .summary = "Let the requests of many busy clients gather for a moment, while that serves more."});
  parts.config.add({.name = "io-spin-micros",
                    .value = bind_integer(spin_micros_, 0, 1'000'000),
                    .summary = "After a request, poll for this many microseconds before sleeping."});
  listeners_.add(parts.info[InfoSection::kStats],
                 [this](InfoWriter& out) { out.add("io_gathering_naps", naps_); });
  listeners_.add(parts.events.reset_stats, [this] { naps_ = 0; });
}

bool Waiting::after_turn(Ticks start, Ticks end, Gathering::Served served, bool has_work_left) {
  if (served.count > 0) last_served_ = end;
  if (served.count > 0 && may_gather_) {
    gathering_.note(in_micros(end), served);
    if (gathering_.is_on() && !has_work_left) nap(kGatheringMicros - in_micros(ticks_between(start, end)));
  }
  const bool spins = spin_micros_ > 0 && in_micros(ticks_between(last_served_, end)) < spin_micros_;
  return !has_work_left && !spins;
}

// Not in epoll, where each request would wake it. If either call fails, the nap is only longer or shorter,
// which the next trial takes into account.
void Waiting::nap(int64_t micros) {
  if (micros < kShortestNapMicros) return;
  // By default Linux lets a timer run 50 microseconds late.
  if (!std::exchange(has_exact_timers_, true)) std::ignore = prctl(PR_SET_TIMERSLACK, 1000UL, 0UL, 0UL, 0UL);
  const timespec length{.tv_sec = 0, .tv_nsec = micros * 1000};
  std::ignore = nanosleep(&length, nullptr);
  ++naps_;
}

}  // namespace dunlin
