#include "dunlin/vectors/store.h"

#include "dunlin/base/bytes.h"
#include "dunlin/base/memory.h"
#include "dunlin/base/string_map.h"

namespace dunlin::vectors {
namespace {

Kernels::Sum fastest_sum(const Space& space) {
  const Kernels kernels = kernels_for(space.type, usable_instruction_sets().back());
  return space.metric == Metric::kL2 ? kernels.squared_distance : kernels.dot_product;
}

/// Sums of doubles, and of bytes unless they are divided, are more exact than a float.
bool sums_in_single_precision(const Space& space) {
  if (element_size(space.type) == 1) return space.metric == Metric::kCosine;
  return space.type != ElementType::kFloat64;
}

}  // namespace

Store::Store(const Space& space)
    : space_(space),
      blob_size_(space.blob_size()),
      has_single_precision_(sums_in_single_precision(space)),
      sum_(fastest_sum(space)),
      blobs_(blob_size_) {}

size_t Store::memory_usage() const {
  constexpr size_t kNodeSize = sizeof(void*) + sizeof(decltype(pages_)::value_type);
  return blobs_.memory_usage() + labels_.memory_usage() + pages_.size() * size_class(kNodeSize) +
         pages_.bucket_count() * sizeof(void*);
}

Slot Store::add(Document document, std::string_view blob) {
  assert(blob.size() == blob_size_);
  const Slot slot = blobs_.push_back();
  labels_.push_back();
  copy_bytes(blob, blobs_[slot]);
  label(slot) = {.squared_norm = probe(blob).squared_norm, .siblings = {slot, slot}, .document = document};
  if (const Slot earlier = find(document); earlier != kNoSlot) Ring::join(slot, earlier, siblings_of());
  set_slot(document, slot);
  return slot;
}

void Store::remove(Slot slot) {
  set_slot(document(slot), sibling(slot) == slot ? kNoSlot : sibling(slot));
  Ring::leave(slot, siblings_of());
  if (const auto last = static_cast<Slot>(size() - 1); slot != last) {
    blobs_.copy_row(last, slot);
    labels_.copy_row(last, slot);
    Ring::replace(last, slot, siblings_of());
    set_slot(document(slot), slot);
  }
  blobs_.pop_back();
  labels_.pop_back();
}

void Store::renumber(Document from, Document to) {
  const Slot first = find(from);
  if (first == kNoSlot || from == to) return;
  assert(find(to) == kNoSlot);
  for (Slot slot = first; document(slot) == from; slot = sibling(slot)) label(slot).document = to;
  set_slot(to, first);
  set_slot(from, kNoSlot);
}

Slot Store::find(Document document) const {
  const auto page = pages_.find(document / Page::kSize);
  return page == pages_.end() ? kNoSlot : page->second.slots[document % Page::kSize];
}

void Store::set_slot(Document document, Slot slot) {
  const uint32_t number = document / Page::kSize;
  Page& page = pages_[number];
  if (std::exchange(page.slots[document % Page::kSize], slot) != kNoSlot) --page.used;
  if (slot != kNoSlot) ++page.used;
  if (page.used > 0) return;
  pages_.erase(number);
  shrink_if_sparse(pages_);
}

Probe Store::probe(std::string_view query) const {
  const char* const bytes = query.data();
  return {bytes, space_.metric == Metric::kCosine ? sum_(bytes, bytes, space_.dimension) : 0};
}

void Store::prefetch(Slot slot, size_t bytes) const {
  constexpr size_t kCacheLine = 64;
  const char* const start = blobs_[slot];
  for (size_t at = 0; at < std::min(bytes, blob_size_); at += kCacheLine) dunlin::prefetch(start + at);
  if (space_.metric == Metric::kCosine) dunlin::prefetch(labels_[slot]);
}

}  // namespace dunlin::vectors
