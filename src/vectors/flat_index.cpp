#include "dunlin/vectors/flat_index.h"

#include "dunlin/vectors/collector.h"

namespace dunlin::vectors {

Status FlatIndex::add(Document document, std::string_view blob) {
  DUNLIN_TRY(options_.space.check(blob));
  if (size() == kNoSlot) return Error("the vector index is full");
  added(store_.add(document, blob));
  return {};
}

void FlatIndex::remove(Document document) {
  for (Slot slot = store_.find(document); slot != kNoSlot; slot = store_.find(document)) {
    removing(slot);
    store_.remove(slot);
  }
}

bool FlatIndex::holds(Document document, std::string_view blob) const {
  const Slot slot = store_.find(document);
  return slot != kNoSlot && store_.sibling(slot) == slot && store_.blob(slot) == blob;
}

Result<Found> FlatIndex::nearest(std::string_view query, size_t k, const SearchOptions& search) const {
  return check_and_find(query, {.count = std::min(k, size())}, search);
}

Result<Found> FlatIndex::within(std::string_view query, double radius, const SearchOptions& search) const {
  return check_and_find(query, {.radius = store_.rounded(radius)}, search);
}

Result<Found> FlatIndex::check_and_find(std::string_view query, Wanted wanted,
                                        const SearchOptions& search) const {
  DUNLIN_TRY(options_.space.check(query));
  if (wanted.count == 0 || size() == 0) return Found();
  // Every distance reads the query, and a read that straddles two cache lines costs double.
  Rows aligned(query.size());
  char* const copy = aligned[aligned.push_back()];
  query.copy(copy, query.size());
  return find(store_.probe({copy, query.size()}), wanted, search);
}

Found FlatIndex::find(const Probe& query, Wanted wanted, const SearchOptions& search) const {
  Collector collector(store_, query, search, wanted.count, wanted.radius);
  const bool is_complete = collector.scan();
  return {.neighbors = collector.take(wanted.count), .timed_out = !is_complete};
}

}  // namespace dunlin::vectors
