#include "dunlin/vectors/linker.h"

namespace dunlin::vectors {
namespace {

std::vector<Slot> copy_of(std::span<const Slot> slots) { return {slots.begin(), slots.end()}; }

}  // namespace

void Linker::connect(Slot slot, std::span<const Candidate> candidates, size_t count) {
  const auto chosen = choose(candidates, count);
  for (const Candidate& neighbor : chosen) graph_.link(slot, neighbor.slot, level_);
  for (const Candidate& neighbor : chosen) offer_link(neighbor.slot, {neighbor.distance, slot});
  rescue_if_orphaned(slot, graph_.links(slot, level_));
}

void Linker::disconnect(Slot slot) {
  const auto targets = copy_of(graph_.links(slot, level_));
  auto sources = copy_of(graph_.incoming(slot, level_));
  graph_.isolate(slot, level_);
  for (const Slot source : sources) bridge(source, targets);
  // Under the inner product a long vector may have links from much of the graph. Some of them will do.
  sources.resize(std::min(sources.size(), graph_.max_links(level_)));
  for (const Slot target : targets) {
    link_from_nearest(target, sources);
    rescue_if_orphaned(target, targets);
    rescue_if_orphaned(target, graph_.links(target, level_));
  }
}

std::vector<Candidate> Linker::measure(Slot from, std::span<const Slot> slots) const {
  const Probe probe = store_.probe(from);
  std::vector<Candidate> measured;
  measured.reserve(slots.size() + 1);
  for (const Slot slot : slots) {
    if (slot != from) measured.push_back({store_.distance(probe, slot), slot});
  }
  std::ranges::sort(measured, std::less());
  return measured;
}

bool Linker::is_covered(Candidate candidate, std::span<const Candidate> links) const {
  const Probe probe = store_.probe(candidate.slot);
  return std::ranges::any_of(links, [&](const Candidate& link) {
    return link.distance <= candidate.distance && store_.distance(probe, link.slot) < candidate.distance;
  });
}

std::vector<Candidate> Linker::choose(std::span<const Candidate> candidates, size_t count) const {
  std::vector<Candidate> chosen;
  for (const Candidate& candidate : candidates) {
    if (chosen.size() == count) break;
    if (candidates.size() <= count || !is_covered(candidate, chosen)) chosen.push_back(candidate);
  }
  return chosen;
}

void Linker::offer_link(Slot from, Candidate to) {
  if (graph_.has_link(from, to.slot, level_)) return;
  if (graph_.has_room(from, level_)) {
    graph_.link(from, to.slot, level_);
    return;
  }
  auto candidates = measure(from, graph_.links(from, level_));
  candidates.insert(std::ranges::upper_bound(candidates, to, std::less()), to);
  const auto chosen = choose(candidates, graph_.max_links(level_));
  const auto is_chosen = [&](Slot slot) { return std::ranges::count(chosen, slot, &Candidate::slot) > 0; };
  auto dropped = copy_of(graph_.links(from, level_));
  std::erase_if(dropped, is_chosen);
  for (const Slot slot : dropped) graph_.unlink(from, slot, level_);
  if (is_chosen(to.slot)) graph_.link(from, to.slot, level_);
  for (const Slot slot : dropped) rescue_if_orphaned(slot, graph_.links(slot, level_));
}

void Linker::bridge(Slot from, std::span<const Slot> targets) {
  auto links = measure(from, graph_.links(from, level_));
  bool has_replacement = false;
  for (const Candidate& candidate : measure(from, targets)) {
    if (!graph_.has_room(from, level_)) return;
    if (graph_.has_link(from, candidate.slot, level_)) continue;
    // The nearest is always taken, so that removals do not thin the graph out.
    if (std::exchange(has_replacement, true) && is_covered(candidate, links)) continue;
    graph_.link(from, candidate.slot, level_);
    links.push_back(candidate);
  }
}

void Linker::link_from_nearest(Slot slot, std::span<const Slot> sources) {
  for (const Candidate& source : measure(slot, sources)) {
    if (graph_.has_link(source.slot, slot, level_)) return;
    if (!graph_.has_room(source.slot, level_)) continue;
    graph_.link(source.slot, slot, level_);
    return;
  }
}

void Linker::rescue_if_orphaned(Slot slot, std::span<const Slot> sources) {
  if (!graph_.incoming(slot, level_).empty()) return;
  link_from_nearest(slot, sources);
  if (!graph_.incoming(slot, level_).empty()) return;
  // All are full. The nearest gives up its link to the node that can spare one best.
  const auto incoming_count = [&](Slot target) { return graph_.incoming(target, level_).size(); };
  for (const Candidate& source : measure(slot, sources)) {
    const Slot popular = std::ranges::max(graph_.links(source.slot, level_), {}, incoming_count);
    if (incoming_count(popular) < 2) continue;
    graph_.unlink(source.slot, popular, level_);
    graph_.link(source.slot, slot, level_);
    return;
  }
}

}  // namespace dunlin::vectors
