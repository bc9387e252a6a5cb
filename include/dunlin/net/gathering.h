#pragma once

#include <cstddef>
#include <cstdint>

namespace dunlin {

/// Decides whether the loop lets requests gather between turns, as a network card moderates its interrupts.
///
/// A server that keeps up with its clients is woken for nearly every request, which costs both sides. A short
/// nap, during which nobody can wake it, saves that. Clients that each wait for a reply and then send at once
/// get more done, and so wait less on average. But where requests come at their own pace, a nap only delays
/// them. The two look alike from here, so it tries: under a heavy load from many clients it compares short
/// windows with and without naps, and keeps them only while more requests are served with them. Each
/// verdict that agrees with the last doubles the time until the next trial.
///
/// It reads no clock. Times are in microseconds.
class Gathering {
 public:
  /// Who was served in a turn.
  struct Served {
    void add(int descriptor) {
      ++count;
      clients |= uint64_t{1} << (static_cast<unsigned>(descriptor) % 64);
    }

    size_t count = 0;
    /// A bit for each, which is enough to tell few from many.
    uint64_t clients = 0;
  };

  /// Call it after each turn that served anybody.
  void note(int64_t now, Served served) {
    window_.count += served.count;
    window_.clients |= served.clients;
    if (now - window_start_ >= kWindow) end_window(now);
  }
  bool is_on() const { return is_on_; }

 private:
  static constexpr int64_t kWindow = 4000;

  struct Trial {
    /// Of the first window of the present pair, which has no naps.
    double plain_rate = 0;
    int wins = 0;
    int losses = 0;
  };

  void end_window(int64_t now);
  void go_on_with_trial(int64_t now, double rate);
  void give_verdict(int64_t now, bool naps_help);

  Served window_;
  int64_t window_start_ = 0;
  int64_t last_busy_ = 0;
  bool is_on_ = false;
  bool is_trying_ = false;
  Trial trial_;
  int64_t next_trial_ = 0;
  /// Above 0 if naps are thought to help; the further from it, the surer.
  int score_ = 0;
};

}  // namespace dunlin
