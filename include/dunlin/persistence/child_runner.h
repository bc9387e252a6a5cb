#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/latency.h"
#include "dunlin/engine/parts.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

class InfoWriter;

enum class ChildKind { kSnapshot, kRewrite, kTransfer };

/// How a child ended.
struct ChildEnd {
  enum class Outcome { kSucceeded, kFailed, kCancelled };

  Outcome outcome;
  int pid;
  int64_t seconds;
  /// The memory that it no longer shared with the server.
  size_t copied_bytes;
};

struct ChildJob {
  ChildKind kind;
  /// Runs in the child, on the data as it was at the fork, and calls `on_key` after each key. It may log, and
  /// its error is logged. It must not use the loop, the clients or the Background.
  std::function<Status(const std::function<void()>& on_key)> work;
  /// Runs in the server once the child is gone, also after cancel(). It may start the next child.
  std::function<void(const ChildEnd&)> done;
  /// The child closes every descriptor but these and the standard three.
  std::vector<int> descriptors;
};

/// Runs one job at a time in a forked child, which dies with this object or with the process.
class ChildRunner {
 public:
  using Parts = Uses<EngineEvents, InfoSources, Keyspace, Latency>;

  explicit ChildRunner(const Parts& parts);
  ~ChildRunner();

  bool busy() const { return child_ != nullptr; }
  bool runs(ChildKind kind) const;
  /// For how long a child of this kind has run; -1 if there is none.
  int64_t seconds_running(ChildKind kind) const;

  /// Returns the child's process id. Requires !busy().
  Result<int> start(ChildJob job);
  /// Kills a child of this kind, if there is one, and waits for it.
  void cancel(ChildKind kind);
  /// Calls `done` if the child has ended. Every tick does so too.
  void poll();

  /// After each fork, with the microseconds that it took.
  Signal<void(int64_t)> forked;
  /// In the child, before its job.
  Signal<void(ChildKind)> entered_child;

 private:
  class Child;

  void finish(ChildEnd::Outcome outcome);
  void add_progress(InfoWriter& out) const;

  Parts parts_;
  std::unique_ptr<Child> child_;
  uint64_t forks_ = 0;
  int64_t latest_fork_micros_ = 0;
  Listeners listeners_;
};

}  // namespace dunlin
