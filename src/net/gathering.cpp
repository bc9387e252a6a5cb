#include "dunlin/net/gathering.h"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <utility>

namespace dunlin {
namespace {

constexpr int kManyClients = 16;
/// Requests a microsecond. With fewer, a nap would gather too few to save anything.
constexpr double kBusyRate = 0.03;
/// What was learnt is about a load that has ended, if the server was not busy for this long.
constexpr int64_t kForgetAfter = 250'000;

/// A trial is the best of five pairs of windows, so that one stall decides nothing.
constexpr int kDecidingPairs = 3;
/// Requests at random times win a pair by chance, so it takes more to start naps than to keep them.
constexpr double kGainToStart = 1.06;
constexpr double kGainToKeep = 1.02;
/// With the highest score, a load that naps do not help has them for under half a percent of the time.
constexpr int64_t kShortestRest = 30'000;
constexpr int kHighestScore = 7;

}  // namespace

void Gathering::end_window(int64_t now) {
  const Served served = std::exchange(window_, {});
  const double rate = static_cast<double>(served.count) / static_cast<double>(now - window_start_);
  window_start_ = now;
  if (rate < kBusyRate || std::popcount(served.clients) < kManyClients) {
    is_on_ = is_trying_ = false;
    return;
  }
  if (now - std::exchange(last_busy_, now) > kForgetAfter) next_trial_ = score_ = 0;
  if (is_trying_) {
    go_on_with_trial(now, rate);
  } else {
    is_trying_ = now >= next_trial_;
    is_on_ = !is_trying_ && score_ > 0;
    trial_ = {};
    // A trial that a lull breaks off is not repeated at once.
    if (is_trying_) next_trial_ = now + (kShortestRest << std::abs(score_));
  }
}

void Gathering::go_on_with_trial(int64_t now, double rate) {
  if (!is_on_) {
    trial_.plain_rate = rate;
    is_on_ = true;
    return;
  }
  is_on_ = false;
  const bool has_won = rate >= trial_.plain_rate * (score_ > 0 ? kGainToKeep : kGainToStart);
  if (++(has_won ? trial_.wins : trial_.losses) == kDecidingPairs) give_verdict(now, has_won);
}

// One verdict may be chance, so it does not overturn many. It counts double, to follow a load that changes.
void Gathering::give_verdict(int64_t now, bool naps_help) {
  const int step = naps_help ? 1 : -1;
  score_ = std::clamp(score_ + (score_ * step < 0 ? 2 * step : step), -kHighestScore, kHighestScore);
  is_trying_ = false;
  is_on_ = score_ > 0;
  next_trial_ = now + (kShortestRest << std::abs(score_));
}

}  // namespace dunlin
