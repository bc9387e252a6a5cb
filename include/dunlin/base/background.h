#pragma once

#include <functional>
#include <utility>

namespace dunlin {

/// A kind of slow work. The jobs of one lane run in order, and never wait for those of another.
enum class Lane {
  /// Writing and syncing the AOF, and nothing else.
  kSyncing,
  kFreeing,
  /// The last close of a deleted file, at which the system frees its blocks.
  kClosing,
  /// Looking up host names.
  kResolving,
  /// Compressing cold values, and learning dictionaries from them.
  kCompressing,
};

/// Runs slow work off the loop. Tests supply one that runs jobs when they say so.
class Background {
 public:
  virtual ~Background() = default;

  /// Calls `work` on the lane's thread, and later `done` (if any) on the loop's, which also destroys both.
  /// `work` must not log or touch what the loop uses.
  virtual void run_in(Lane lane, std::function<void()> work, std::function<void()> done) = 0;

  /// For work that frees memory.
  void run(std::function<void()> work, std::function<void()> done) {
    run_in(Lane::kFreeing, std::move(work), std::move(done));
  }
};

}  // namespace dunlin
