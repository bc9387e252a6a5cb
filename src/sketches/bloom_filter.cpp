#include "dunlin/sketches/bloom_filter.h"

#include <cmath>
#include <ranges>

#include "dunlin/sketches/murmur.h"

namespace dunlin::sketches {
namespace {

using Layer = BloomFilter::Layer;

/// With Redis's digits, since a layer's size follows from them and its header holds the result.
constexpr double kLn2 = 0.693147180559945;  // NOLINT(modernize-use-std-numbers)
constexpr double kLn2Squared = 0.480453013918201;
/// Above what the smallest double, as an error rate, needs.
constexpr uint64_t kMaxProbes = 1100;
constexpr int kMaxPower = 62;
constexpr uint64_t kWordBits = 64;
/// A layer up to this size is likely to be in the cache already.
constexpr size_t kCachedLayerBytes = 32 * 1024;
/// Half the bits of a full layer are set, so a search for what it lacks mostly ends within this many probes.
constexpr uint64_t kProbesOfMiss = 3;

double probes_for(double bits_per_item) { return std::ceil(kLn2 * bits_per_item); }

void derive_modulus(Layer& layer) {
  layer.modulus = layer.power == 0 ? layer.bit_count : uint64_t{1} << layer.power;
  layer.reciprocal = UINT64_MAX / layer.modulus;
}

/// `hash % layer.modulus` without a division. The estimated quotient is right, or too small by 1.
uint64_t bit_of(const Layer& layer, uint64_t hash) {
  const auto quotient = static_cast<uint64_t>((static_cast<__uint128_t>(hash) * layer.reciprocal) >> 64);
  const uint64_t rest = hash - quotient * layer.modulus;
  return rest >= layer.modulus ? rest - layer.modulus : rest;
}

bool has_all_bits(const Layer& layer, uint64_t hash, uint64_t stride) {
  for (uint64_t left = layer.probes; left > 0; --left, hash += stride) {
    const uint64_t bit = bit_of(layer, hash);
    if ((layer.array[bit / 8] >> (bit % 8) & 1) == 0) return false;
  }
  return true;
}

void set_all_bits(Layer& layer, uint64_t hash, uint64_t stride) {
  for (uint64_t left = layer.probes; left > 0; --left, hash += stride) {
    const uint64_t bit = bit_of(layer, hash);
    layer.array[bit / 8] |= static_cast<uint8_t>(1U << (bit % 8));
  }
}

}  // namespace

bool Layer::fits(uint64_t byte_count) const {
  const bool has_rate = error_rate > 0 && error_rate < 1 && bits_per_item > 0;
  const bool has_probes = probes <= kMaxProbes && static_cast<double>(probes) == probes_for(bits_per_item);
  if (capacity == 0 || !has_rate || !has_probes || power > kMaxPower) return false;
  if (bit_count == 0 || bit_count > uint64_t{1} << kMaxPower || uint64_t{1} << power > bit_count)
    return false;
  return byte_count >= (bit_count + 7) / 8 && byte_count <= (bit_count + kWordBits - 1) / kWordBits * 8;
}

std::optional<BloomFilter> BloomFilter::create(const Shape& shape, Allowance allowance) {
  BloomFilter filter(kExactSizes | kWideHashes | (shape.scales ? 0U : kNonScaling), shape.growth);
  const double error_rate = std::min(shape.error_rate, kHighestErrorRate);
  if (!filter.add_layer(shape.capacity, shape.scales ? error_rate / 2 : error_rate, allowance))
    return std::nullopt;
  return filter;
}

std::optional<BloomFilter> BloomFilter::assemble(HeapArray<Layer> layers, uint64_t items, uint64_t flags,
                                                 uint64_t growth) {
  constexpr uint64_t kKnownFlags = kExactSizes | kWideHashes | kNonScaling;
  if (layers.empty() || (flags & ~kKnownFlags) != 0 || growth > UINT32_MAX || items > INT64_MAX)
    return std::nullopt;
  for (Layer& layer : layers) {
    if (!layer.fits(layer.array.size()) || layer.items > items) return std::nullopt;
    items -= layer.items;
    derive_modulus(layer);
  }
  if (items != 0) return std::nullopt;
  BloomFilter filter(static_cast<uint32_t>(flags), static_cast<uint32_t>(growth));
  filter.layers_ = std::move(layers);
  return filter;
}

BloomFilter::Outcome BloomFilter::add(std::string_view item, Allowance allowance) {
  const Hashes hashes = hashes_of(item);
  if (contains(hashes)) return Outcome::kWasPresent;
  if (layers_.back().items >= layers_.back().capacity) [[unlikely]] {
    if (!scales()) return Outcome::kFull;
    if (!grow(allowance)) return Outcome::kCannotGrow;
  }
  set_all_bits(layers_.back(), hashes.start, hashes.stride);
  ++layers_.back().items;
  return Outcome::kAdded;
}

void BloomFilter::prefetch(std::string_view item) const {
  if (layers_.back().array.size() <= kCachedLayerBytes) return;
  const auto [start, stride] = hashes_of(item);
  for (const Layer& layer : std::views::reverse(layers_)) {
    if (layer.array.size() <= kCachedLayerBytes) break;
    const uint64_t probes = &layer == &layers_.back() ? layer.probes : kProbesOfMiss;
    for (uint64_t i = 0; i < probes; ++i)
      dunlin::prefetch(&layer.array[bit_of(layer, start + i * stride) / 8]);
  }
}

uint64_t BloomFilter::size() const {
  uint64_t total = 0;
  for (const Layer& layer : layers_) total += layer.items;
  return total;
}

uint64_t BloomFilter::capacity() const {
  uint64_t total = 0;
  for (const Layer& layer : layers_) total += layer.capacity;
  return total;
}

BloomFilter::Hashes BloomFilter::hashes_of(std::string_view item) const {
  constexpr uint64_t kWideSeed = 0xc6a4a7935bd1e995;
  constexpr uint32_t kNarrowSeed = 0x9747b28c;
  if ((flags_ & kWideHashes) == 0) [[unlikely]] {
    const uint32_t start = murmur32(item, kNarrowSeed);
    return {start, murmur32(item, start)};
  }
  const uint64_t start = murmur64(item, kWideSeed);
  return {start, murmur64(item, start)};
}

bool BloomFilter::contains(Hashes hashes) const {
  return std::ranges::any_of(std::views::reverse(layers_), [hashes](const Layer& layer) {
    return has_all_bits(layer, hashes.start, hashes.stride);
  });
}

bool BloomFilter::add_layer(uint64_t capacity, double error_rate, Allowance allowance) {
  if (capacity == 0 || error_rate <= 0) return false;
  Layer layer{.capacity = capacity, .error_rate = error_rate};
  layer.bits_per_item = -std::log(error_rate) / kLn2Squared;
  layer.probes = static_cast<uint64_t>(probes_for(layer.bits_per_item));
  const double needed_bits = std::max(static_cast<double>(capacity) * layer.bits_per_item, 1.0);
  if (std::ilogb(needed_bits) >= kMaxPower) return false;
  auto bits = static_cast<uint64_t>(needed_bits);
  if ((flags_ & kExactSizes) == 0) {
    layer.power = std::ilogb(needed_bits) + 1;
    bits = uint64_t{1} << layer.power;
    const double spare_bits = std::floor(static_cast<double>(bits) - needed_bits);
    layer.capacity += static_cast<uint64_t>(spare_bits / layer.bits_per_item);
  }
  layer.bit_count = (bits + kWordBits - 1) / kWordBits * kWordBits;
  auto array = Bytes::zeroed(layer.bit_count / 8, allowance);
  if (!array) return false;
  layer.array = std::move(*array);
  derive_modulus(layer);
  layers_.push_back(std::move(layer));
  return true;
}

bool BloomFilter::grow(Allowance allowance) {
  uint64_t capacity = 0;
  if (__builtin_mul_overflow(layers_.back().capacity, growth_, &capacity)) return false;
  return add_layer(capacity, layers_.back().error_rate / 2, allowance);
}

}  // namespace dunlin::sketches
