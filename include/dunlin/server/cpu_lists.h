#pragma once

#include <sched.h>

#include <string>

#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

enum class ChildKind;

/// Keeps the main thread, the other threads and forked children on the CPUs that the settings name.
class CpuLists {
 public:
  using Parts = Uses<Config, EngineEvents>;

  explicit CpuLists(const Parts& parts);

  /// In a forked child.
  void enter_child(ChildKind kind) const;

 private:
  /// Moves the calling thread. An empty list means the CPUs that the process started with.
  void move_to(const std::string& list) const;

  std::string server_;
  std::string background_;
  std::string rewrite_;
  std::string snapshot_;
  cpu_set_t initial_{};
  Listeners listeners_;
};

}  // namespace dunlin
