#include "dunlin/sketches/chunks.h"

namespace dunlin::sketches {
namespace {

constexpr size_t kBloomHeaderSize = 20;
constexpr size_t kLayerHeaderSize = 53;

template <class T>
void append_field(std::string& header, auto value) {
  header.resize(header.size() + sizeof(T));
  store(&header[header.size() - sizeof(T)], static_cast<T>(value));
}

/// Requires that the field is there.
template <class T>
T take_field(std::string_view& header) {
  assert(header.size() >= sizeof(T));
  const T value = load<T>(header.data());
  header.remove_prefix(sizeof(T));
  return value;
}

std::optional<BloomFilter::Layer> take_layer(std::string_view& header, Allowance allowance) {
  BloomFilter::Layer layer;
  const auto byte_count = take_field<uint64_t>(header);
  layer.bit_count = take_field<uint64_t>(header);
  layer.items = take_field<uint64_t>(header);
  layer.error_rate = take_field<double>(header);
  layer.bits_per_item = take_field<double>(header);
  layer.probes = take_field<uint32_t>(header);
  layer.capacity = take_field<uint64_t>(header);
  layer.power = take_field<uint8_t>(header);
  auto array = layer.fits(byte_count) ? Bytes::zeroed(byte_count, allowance) : std::nullopt;
  if (!array) return std::nullopt;
  layer.array = std::move(*array);
  return layer;
}

}  // namespace

std::string header_of(const BloomFilter& filter) {
  std::string header;
  append_field<uint64_t>(header, filter.size());
  append_field<uint32_t>(header, filter.parts().size());
  append_field<uint32_t>(header, filter.flags());
  append_field<uint32_t>(header, filter.growth());
  for (const BloomFilter::Layer& layer : filter.parts()) {
    append_field<uint64_t>(header, layer.array.size());
    append_field<uint64_t>(header, layer.bit_count);
    append_field<uint64_t>(header, layer.items);
    append_field<double>(header, layer.error_rate);
    append_field<double>(header, layer.bits_per_item);
    append_field<uint32_t>(header, layer.probes);
    append_field<uint64_t>(header, layer.capacity);
    append_field<uint8_t>(header, layer.power);
  }
  return header;
}

std::string header_of(const CuckooFilter& filter) {
  std::string header;
  append_field<uint64_t>(header, filter.size());
  append_field<uint64_t>(header, filter.shape().buckets);
  append_field<uint64_t>(header, filter.deletions());
  append_field<uint64_t>(header, filter.parts().size());
  append_field<uint16_t>(header, filter.shape().bucket_size);
  append_field<uint16_t>(header, filter.shape().max_kicks);
  append_field<uint16_t>(header, filter.shape().growth);
  return header;
}

std::optional<BloomFilter> bloom_from_header(std::string_view header, Allowance allowance) {
  if (header.size() < kBloomHeaderSize) return std::nullopt;
  const auto items = take_field<uint64_t>(header);
  const auto layer_count = take_field<uint32_t>(header);
  const auto flags = take_field<uint32_t>(header);
  const auto growth = take_field<uint32_t>(header);
  if (header.size() != layer_count * kLayerHeaderSize) return std::nullopt;
  HeapArray<BloomFilter::Layer> layers;
  while (!header.empty()) {
    auto layer = take_layer(header, allowance);
    if (!layer) return std::nullopt;
    layers.push_back(std::move(*layer));
  }
  return BloomFilter::assemble(std::move(layers), items, flags, growth);
}

std::optional<CuckooFilter> cuckoo_from_header(std::string_view header, Allowance allowance) {
  if (header.size() != kCuckooHeaderSize) return std::nullopt;
  CuckooFilter::Shape shape;
  CuckooFilter::Counts counts;
  counts.items = take_field<uint64_t>(header);
  shape.buckets = take_field<uint64_t>(header);
  counts.deletions = take_field<uint64_t>(header);
  const auto tables = take_field<uint64_t>(header);
  shape.bucket_size = take_field<uint16_t>(header);
  shape.max_kicks = take_field<uint16_t>(header);
  shape.growth = take_field<uint16_t>(header);
  return CuckooFilter::create(shape, tables, counts, allowance);
}

}  // namespace dunlin::sketches
