#include "dunlin/vectors/collector.h"

namespace dunlin::vectors {
namespace {

constexpr auto kIsNearerNeighbor = [](const Neighbor& a, const Neighbor& b) {
  return a.distance != b.distance ? a.distance < b.distance : a.document < b.document;
};

}  // namespace

bool Collector::scan() {
  if (search_.among && search_.among->size() < store_.size()) return scan_among(*search_.among);
  for (Slot slot = 0; slot < store_.size(); ++slot) {
    if (is_out_of_time(slot)) return false;
    offer(slot, store_.distance(query_, slot));
  }
  return true;
}

bool Collector::scan_among(std::span<const Document> documents) {
  for (size_t i = 0; i < documents.size(); ++i) {
    if (is_out_of_time(i)) return false;
    const Slot slot = store_.find(documents[i]);
    if (slot == kNoSlot) continue;
    const double distance = nearest_of_siblings(slot, store_.distance(query_, slot));
    if (distance <= bound_ && (!search_.accept || search_.accept(documents[i])))
      keep({documents[i], distance});
  }
  return true;
}

std::vector<Neighbor> Collector::take(size_t count) {
  std::ranges::sort(heap_, kIsNearerNeighbor);
  heap_.resize(std::min(count, heap_.size()));
  return std::move(heap_);
}

void Collector::consider(Slot slot, double distance) {
  const Document document = store_.document(slot);
  if (search_.among && !std::ranges::binary_search(*search_.among, document)) return;
  if (search_.accept && !search_.accept(document)) return;
  if (store_.sibling(slot) != slot && !seen_with_siblings_.insert(document).second) return;
  keep({document, nearest_of_siblings(slot, distance)});
}

double Collector::nearest_of_siblings(Slot slot, double distance) const {
  for (Slot other = store_.sibling(slot); other != slot; other = store_.sibling(other))
    distance = std::min(distance, store_.distance(query_, other));
  return distance;
}

void Collector::keep(Neighbor neighbor) {
  if (is_full()) {
    if (!kIsNearerNeighbor(neighbor, heap_.front())) return;
    std::ranges::pop_heap(heap_, kIsNearerNeighbor);
    heap_.pop_back();
  }
  heap_.push_back(neighbor);
  std::ranges::push_heap(heap_, kIsNearerNeighbor);
  if (is_full()) bound_ = heap_.front().distance;
}

bool Collector::is_out_of_time(size_t step) const {
  constexpr size_t kStepsBetweenChecks = 64;
  return step % kStepsBetweenChecks == kStepsBetweenChecks - 1 && search_.budget && search_.budget->spent();
}

}  // namespace dunlin::vectors
