#include "dunlin/vectors/hnsw_index.h"

#include "dunlin/vectors/collector.h"
#include "dunlin/vectors/linker.h"

namespace dunlin::vectors {
namespace {

constexpr size_t kMaxLevels = 32;
/// What a walk costs for each candidate that it keeps, in distances of a scan.
constexpr double kWalkCostPerCandidate = 30;

/// Looks for the nearest documents.
struct NearestGoal {
  double bound() const { return collector.bound(); }
  void offer(Slot slot, double distance) const {
    Slot twin = slot;
    do {
      collector.offer(twin, distance);
      twin = graph.twin(twin);
    } while (twin != slot && (!collector.is_full() || distance < bound()));
  }

  const Graph& graph;
  Collector& collector;
};

/// Finds its way into a ball with a beam, and then visits all of the ball and its margin.
struct RangeGoal {
  double bound() const { return std::max(beam.bound(), reach); }
  void offer(Slot slot, double distance) {
    beam.offer(slot, distance);
    if (distance <= inside.bound()) inside.offer(slot, distance);
  }

  NearestGoal inside;
  Beam beam;
  double reach;
};

}  // namespace

size_t HnswIndex::memory_usage() const {
  return sizeof *this + store().memory_usage() + graph_.memory_usage() + walker_.memory_usage();
}

size_t HnswIndex::draw_levels() {
  size_t levels = 1;
  while (levels < kMaxLevels && random_.below(options().m) == 0) ++levels;
  return levels;
}

Candidate HnswIndex::descend_to(size_t level, const Probe& query) const {
  Candidate start{store().distance(query, entry_), entry_};
  for (size_t above = graph_.levels(entry_) - 1; above > level; --above)
    start = walker_.descend(query, start, above);
  return start;
}

Slot HnswIndex::find_twin(Slot slot, std::span<const Candidate> candidates) const {
  const double to_itself = store().distance(store().probe(slot), slot);
  for (const Candidate& candidate : candidates) {
    if (candidate.distance == to_itself && store().blob(candidate.slot) == store().blob(slot))
      return candidate.slot;
  }
  return kNoSlot;
}

void HnswIndex::added(Slot slot) {
  const size_t levels = draw_levels();
  const size_t old_levels = entry_ == kNoSlot ? 0 : graph_.levels(entry_);
  std::vector<std::vector<Candidate>> candidates(std::min(levels, old_levels));
  Slot twin = kNoSlot;
  if (!candidates.empty()) {
    const Probe probe = store().probe(slot);
    Candidate start = descend_to(candidates.size() - 1, probe);
    for (size_t level = candidates.size(); level-- > 0;) {
      Beam beam(std::max(options().ef_construction, options().m));
      walker_.walk(probe, start, level, beam, {});
      candidates[level] = beam.take();
      start = candidates[level].front();
    }
    twin = find_twin(slot, candidates.front());
  }
  if (twin != kNoSlot) {
    graph_.add_twin(twin);
  } else {
    graph_.add(levels);
    for (size_t level = 0; level < candidates.size(); ++level)
      Linker(store(), graph_, level).connect(slot, candidates[level], options().m);
    if (levels > old_levels) entry_ = slot;
  }
  walker_.fit_graph();
}

void HnswIndex::removing(Slot slot) {
  if (slot == entry_) entry_ = next_entry();
  if (graph_.twin(slot) == slot) {
    for (size_t level = 0; level < graph_.levels(slot); ++level)
      Linker(store(), graph_, level).disconnect(slot);
  }
  graph_.remove(slot);
  if (entry_ == graph_.size()) entry_ = slot;
  walker_.fit_graph();
}

Slot HnswIndex::next_entry() const {
  if (graph_.twin(entry_) != entry_) return graph_.twin(entry_);
  const auto levels_of = [this](Slot slot) { return graph_.levels(slot); };
  for (size_t level = graph_.levels(entry_); level-- > 0;) {
    if (const auto links = graph_.links(entry_, level); !links.empty())
      return std::ranges::max(links, {}, levels_of);
  }
  Slot highest = kNoSlot;
  for (Slot slot = 0; slot < graph_.size(); ++slot) {
    if (slot != entry_ && (highest == kNoSlot || levels_of(slot) > levels_of(highest))) highest = slot;
  }
  return highest;
}

Found HnswIndex::find(const Probe& query, Wanted wanted, const SearchOptions& search) const {
  const bool is_range = wanted.count == SIZE_MAX;
  const size_t ef =
      std::max(search.ef_runtime.value_or(options().ef_runtime), is_range ? options().m : wanted.count);
  // To find `ef` documents that pass, a walk meets as many more as the filter drops.
  const size_t passing = search.among ? std::min(search.among->size(), size()) : size();
  const double walk_cost = kWalkCostPerCandidate * static_cast<double>(ef) * static_cast<double>(size());
  if (std::pow(static_cast<double>(passing), 2) <= walk_cost) return FlatIndex::find(query, wanted, search);

  Collector collector(store(), query, search, is_range ? SIZE_MAX : ef, wanted.radius);
  NearestGoal nearest_goal{graph_, collector};
  const Walker::Limits limits{.distances = passing, .budget = search.budget};
  const Candidate start = descend_to(0, query);
  Walker::End end{};
  if (is_range) {
    const double margin = std::abs(wanted.radius) * search.epsilon.value_or(options().epsilon);
    RangeGoal goal{nearest_goal, Beam(ef), std::nextafter(wanted.radius + margin, kInfinity)};
    end = walker_.walk(query, start, 0, goal, limits);
  } else {
    end = walker_.walk(query, start, 0, nearest_goal, limits);
  }
  // A walk that ends before it has `ef` nodes was shut in, or the filter passes too few.
  const bool is_short = !is_range && !collector.is_full();
  if (end == Walker::End::kTooLong || (end == Walker::End::kDone && is_short))
    return FlatIndex::find(query, wanted, search);
  return {.neighbors = collector.take(wanted.count), .timed_out = end == Walker::End::kTimedOut};
}

}  // namespace dunlin::vectors
