#include "dunlin/sketches/top_k.h"

#include <cmath>

#include "dunlin/base/random.h"
#include "dunlin/sketches/murmur.h"

namespace dunlin::sketches {
namespace {

uint32_t heavy_fingerprint(std::string_view item) {
  constexpr uint32_t kSeed = 1919;
  return murmur32(item, kSeed);
}

}  // namespace

bool TopK::Shape::is_valid() const {
  const auto is_size = [](uint64_t size) { return size > 0 && size <= UINT32_MAX; };
  return is_size(k) && is_size(width) && is_size(depth) && decay > 0 && decay <= 1;
}

bool TopK::Place::is_used() const { return !text.empty() || fingerprint == heavy_fingerprint(""); }

std::optional<TopK> TopK::create(const Shape& shape, Allowance allowance) {
  assert(shape.is_valid());
  auto cells = HeapArray<Cell>::zeroed(shape.cell_count(), allowance);
  if (!cells) return std::nullopt;
  auto heap = HeapArray<Place>::zeroed(shape.k, allowance);
  if (!heap) return std::nullopt;
  return TopK(shape, std::move(*cells), std::move(*heap), 0);
}

std::optional<TopK> TopK::assemble(const Shape& shape, HeapArray<Cell> cells, HeapArray<Place> heap,
                                   uint32_t draws) {
  if (!shape.is_valid() || cells.size() != shape.cell_count() || heap.size() != shape.k) return std::nullopt;
  return TopK(shape, std::move(cells), std::move(heap), draws);
}

TopK::Place TopK::add(std::string_view item, uint32_t amount) {
  const uint32_t fingerprint = heavy_fingerprint(item);
  uint32_t highest = 0;
  for (uint64_t row = 0; row < shape_.depth; ++row) {
    Cell& cell = cells_[index_of(item, row)];
    uint32_t units = amount;
    if (cell.count > 0 && cell.fingerprint != fingerprint) {
      units = wear_down(cell, amount);
      if (cell.count > 0) continue;
    }
    cell = {fingerprint, cell.count + std::min(units, UINT32_MAX - cell.count)};
    highest = std::max(highest, cell.count);
  }
  if (highest < heap_[0].count) return {};
  if (const auto index = find(item, fingerprint)) {
    heap_[*index].count = highest;
    sift_down(*index);
    return {};
  }
  Place expelled = std::exchange(heap_[0], {fingerprint, highest, HeapArray<char>(item)});
  sift_down(0);
  return expelled;
}

bool TopK::contains(std::string_view item) const { return find(item, heavy_fingerprint(item)).has_value(); }

// An item in the list has had a higher count than a cell below the list's lowest, so that cell is ignored.
uint32_t TopK::estimate(std::string_view item) const {
  const uint32_t fingerprint = heavy_fingerprint(item);
  uint32_t highest = 0;
  for (uint64_t row = 0; row < shape_.depth; ++row) {
    const Cell& cell = cells_[index_of(item, row)];
    if (cell.fingerprint == fingerprint) highest = std::max(highest, cell.count);
  }
  return highest < heap_[0].count && find(item, fingerprint) ? 0 : highest;
}

std::vector<const TopK::Place*> TopK::ranking() const {
  std::vector<const Place*> places;
  for (const Place& place : heap_) {
    if (place.count > 0) places.push_back(&place);
  }
  std::ranges::stable_sort(places, std::greater(), &Place::count);
  return places;
}

size_t TopK::index_of(std::string_view item, uint64_t row) const {
  return row * shape_.width +
         murmur32(item, static_cast<uint32_t>(row)) % static_cast<uint32_t>(shape_.width);
}

std::optional<size_t> TopK::find(std::string_view item, uint32_t fingerprint) const {
  for (size_t index = heap_.size(); index-- > 0;) {
    if (heap_[index].fingerprint == fingerprint && heap_[index].item() == item) return index;
  }
  return std::nullopt;
}

// Each unit takes 1 from the cell with the chance decay^count. Rather than drawing for each unit, this draws
// how many fail in a row. If the cell reaches 0, the result is the units not yet spent, the last one
// included.
uint32_t TopK::wear_down(Cell& cell, uint32_t units) {
  Random random(uint64_t{draws_++} << 32 | cell.fingerprint);
  for (; units > 0; --units) {
    const double chance = std::pow(shape_.decay, cell.count);
    const double draw = static_cast<double>(random.next() >> 11) * 0x1p-53;
    if (draw >= chance) {
      if (units == 1 || chance == 0) return 0;
      const double failures = std::log1p(-draw) / std::log1p(-chance);
      if (failures >= units) return 0;
      units -= static_cast<uint32_t>(failures);
    }
    if (--cell.count == 0) return units;
  }
  return 0;
}

// The first step also passes an equal count, so that among equals the item that was added last stays longest.
void TopK::sift_down(size_t index) {
  for (bool is_first = true; 2 * index + 1 < heap_.size(); is_first = false) {
    size_t child = 2 * index + 1;
    if (child + 1 < heap_.size() && heap_[child + 1].count < heap_[child].count) ++child;
    const uint32_t count = heap_[index].count;
    if (heap_[child].count > count || (heap_[child].count == count && !is_first)) return;
    std::swap(heap_[index], heap_[child]);
    index = child;
  }
}

}  // namespace dunlin::sketches
