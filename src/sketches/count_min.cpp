#include "dunlin/sketches/count_min.h"

#include <cmath>

#include "dunlin/sketches/murmur.h"

namespace dunlin::sketches {
namespace {

/// The sum of `part_of` each sketch, times its weight. Empty unless that is from 0 to `limit`.
std::optional<int64_t> weighted_sum(std::span<const CountMin::Term> terms, int64_t limit, auto part_of) {
  int64_t sum = 0;
  for (const auto& [sketch, weight] : terms) {
    int64_t product = 0;
    if (__builtin_mul_overflow(part_of(*sketch), weight, &product) ||
        __builtin_add_overflow(sum, product, &sum))
      return std::nullopt;
  }
  if (sum < 0 || sum > limit) return std::nullopt;
  return sum;
}

}  // namespace

// The logarithms have single precision in Redis, which decides the depth near a power of two.
std::optional<CountMin::Shape> CountMin::Shape::for_error(double error, double probability) {
  constexpr double kLargest = 0x1p62;
  const double width = std::ceil(2 / error);
  const double depth = std::ceil(std::log10(static_cast<float>(probability)) / std::log10(0.5F));
  if (width > kLargest || depth < 1 || depth > kLargest) return std::nullopt;
  return Shape{.width = static_cast<uint64_t>(width), .depth = static_cast<uint64_t>(depth)};
}

std::optional<uint64_t> CountMin::Shape::cell_count() const {
  uint64_t count = 0;
  if (__builtin_mul_overflow(width, depth, &count) || count == 0) return std::nullopt;
  return count;
}

std::optional<CountMin> CountMin::create(Shape shape, Allowance allowance) {
  const auto count = shape.cell_count();
  auto counters = count ? HeapArray<uint32_t>::zeroed(*count, allowance) : std::nullopt;
  if (!counters) return std::nullopt;
  return CountMin(shape, 0, std::move(*counters));
}

std::optional<CountMin> CountMin::assemble(Shape shape, uint64_t total, std::string_view counters) {
  auto array = HeapArray<uint32_t>::from_bytes(counters, shape.cell_count().value_or(0));
  if (array.empty()) return std::nullopt;
  return CountMin(shape, total, std::move(array));
}

uint32_t CountMin::add(std::string_view item, uint64_t amount) {
  uint32_t least = kMaxCount;
  for (uint64_t row = 0; row < shape_.depth; ++row) {
    uint32_t& counter = counters_[index_of(item, row)];
    counter += static_cast<uint32_t>(std::min<uint64_t>(amount, kMaxCount - counter));
    least = std::min(least, counter);
  }
  total_ += amount;
  return least;
}

uint32_t CountMin::estimate(std::string_view item) const {
  uint32_t least = kMaxCount;
  for (uint64_t row = 0; row < shape_.depth; ++row) least = std::min(least, counters_[index_of(item, row)]);
  return least;
}

void CountMin::prefetch(std::string_view item) const {
  constexpr size_t kCachedCounters = 256 * 1024;
  constexpr uint64_t kMostRows = 16;
  if (counters_.size() <= kCachedCounters) return;
  for (uint64_t row = 0; row < std::min(shape_.depth, kMostRows); ++row)
    dunlin::prefetch(&counters_[index_of(item, row)]);
}

bool CountMin::assign_sum(std::span<const Term> terms) {
  const auto sum_at = [terms](size_t index) {
    return weighted_sum(terms, kMaxCount, [index](const CountMin& each) { return each.counters_[index]; });
  };
  const auto total = weighted_sum(terms, INT64_MAX, [](const CountMin& each) { return each.total_; });
  if (!total) return false;
  for (size_t index = 0; index < counters_.size(); ++index) {
    if (!sum_at(index)) return false;
  }
  for (size_t index = 0; index < counters_.size(); ++index)
    counters_[index] = static_cast<uint32_t>(sum_at(index).value_or(0));
  total_ = *total;
  return true;
}

size_t CountMin::index_of(std::string_view item, uint64_t row) const {
  return row * shape_.width + murmur32(item, static_cast<uint32_t>(row)) % shape_.width;
}

}  // namespace dunlin::sketches
