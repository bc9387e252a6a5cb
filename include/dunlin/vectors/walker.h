#pragma once

#include "dunlin/vectors/graph.h"
#include "dunlin/vectors/store.h"

namespace dunlin::vectors {

struct Candidate {
  double distance;
  Slot slot;

  bool operator<(const Candidate& other) const { return distance < other.distance; }
  bool operator>(const Candidate& other) const { return distance > other.distance; }
};

/// The nearest nodes that a walk has met.
class Beam {
 public:
  explicit Beam(size_t width) : width_(width) {}

  double bound() const { return heap_.size() < width_ ? kInfinity : heap_.front().distance; }
  void offer(Slot slot, double distance);
  /// Nearest first.
  std::vector<Candidate> take();

 private:
  size_t width_;
  std::vector<Candidate> heap_;
};

/// Searches one level of a graph, always going on from the nearest node that it has not left yet.
class Walker {
 public:
  struct Limits {
    size_t distances = SIZE_MAX;
    const TimeBudget* budget = nullptr;
  };
  enum class End : uint8_t { kDone, kTooLong, kTimedOut };

  Walker(const Store& store, const Graph& graph) : store_(store), graph_(graph) {}

  /// Call it when the graph's size has changed.
  void fit_graph();
  size_t memory_usage() const;

  /// Moves to the nearest linked node for as long as that is nearer.
  Candidate descend(const Probe& query, Candidate start, size_t level) const;

  /// Offers the nodes that it meets to `goal`, each once, until none is left within `goal.bound()`.
  template <class Goal>
  End walk(const Probe& query, Candidate start, size_t level, Goal& goal, const Limits& limits) {
    begin_walk(start.slot);
    std::vector<Candidate> frontier = {start};
    goal.offer(start.slot, start.distance);
    size_t distances = 0;
    while (!frontier.empty() && frontier.front().distance <= goal.bound()) {
      if (distances > limits.distances) return End::kTooLong;
      if (limits.budget && limits.budget->spent()) return End::kTimedOut;
      std::ranges::pop_heap(frontier, std::greater());
      const Slot nearest = frontier.back().slot;
      frontier.pop_back();
      const auto met = measure_new_links(query, nearest, level);
      distances += met.size();
      for (const Candidate& candidate : met) {
        // A tie with the bound ends the walk, or it would cross all of a region of equal distances.
        if (candidate.distance >= goal.bound()) continue;
        goal.offer(candidate.slot, candidate.distance);
        graph_.prefetch_links(candidate.slot);
        frontier.push_back(candidate);
        std::ranges::push_heap(frontier, std::greater());
      }
    }
    return End::kDone;
  }

 private:
  void begin_walk(Slot start);
  /// The nodes that `slot` links to and that this walk has not met. Valid until the next call.
  std::span<const Candidate> measure_new_links(const Probe& query, Slot slot, size_t level);

  const Store& store_;
  const Graph& graph_;
  /// By slot, the last walk that met the node; so a new walk need not clear anything.
  std::vector<uint16_t> met_in_;
  uint16_t walk_number_ = 0;
  std::vector<Candidate> new_links_;
};

}  // namespace dunlin::vectors
