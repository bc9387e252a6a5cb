// The filters and sketches in RDB files, as RedisBloom writes them. No count in the input is believed before
// the data that it announces has arrived, and each sketch's assemble() checks that its parts agree.

#include "dunlin/values/sketch_types.h"

#include <cmath>

#include "dunlin/sketches/stored.h"
#include "dunlin/values/module_traits.h"

namespace dunlin {
namespace {

using rdb::ModuleReader;
using rdb::ModuleWriter;
using sketches::HeapArray;

sketches::Bytes read_byte_array(ModuleReader& in) {
  const std::string_view bytes = in.string();
  return sketches::Bytes::from_bytes(bytes, bytes.size());
}

struct BloomFormat {
  using Sketch = sketches::BloomFilter;
  static constexpr std::string_view kName = "MBbloom--";
  static constexpr int kOldestVersion = 1;
  static constexpr int kVersion = 4;

  static void write(ModuleWriter& out, const Sketch& filter) {
    out.number(filter.size());
    out.number(filter.parts().size());
    out.number(filter.flags());
    out.number(filter.growth());
    for (const Sketch::Layer& layer : filter.parts()) {
      out.number(layer.capacity);
      out.real(layer.error_rate);
      out.number(layer.probes);
      out.real(layer.bits_per_item);
      out.number(layer.bit_count);
      out.number(layer.power);
      out.string(layer.array.bytes());
      out.number(layer.items);
    }
  }

  static std::optional<Sketch> read(ModuleReader& in) {
    const uint64_t items = in.number();
    const uint64_t layer_count = in.number();
    const uint64_t flags = in.version() >= 2 ? in.number() : 0;
    const uint64_t growth = in.version() >= 4 ? in.number() : 2;
    HeapArray<Sketch::Layer> layers;
    while (layers.size() < layer_count && in.ok()) {
      Sketch::Layer layer;
      layer.capacity = in.number();
      layer.error_rate = in.real();
      layer.probes = in.number();
      layer.bits_per_item = in.real();
      layer.bit_count = in.number();
      layer.power = in.number();
      layer.array = read_byte_array(in);
      layer.items = in.number();
      layers.push_back(std::move(layer));
    }
    return Sketch::assemble(std::move(layers), items, flags, growth);
  }
};

struct CuckooFormat {
  using Sketch = sketches::CuckooFilter;
  static constexpr std::string_view kName = "MBbloomCF";
  static constexpr int kOldestVersion = 4;
  static constexpr int kVersion = 4;

  static void write(ModuleWriter& out, const Sketch& filter) {
    out.number(filter.parts().size());
    out.number(filter.shape().buckets);
    out.number(filter.size());
    out.number(filter.deletions());
    out.number(filter.shape().bucket_size);
    out.number(filter.shape().max_kicks);
    out.number(filter.shape().growth);
    for (const Sketch::Table& table : filter.parts()) {
      out.number(table.buckets);
      out.string(table.array.bytes());
    }
  }

  static std::optional<Sketch> read(ModuleReader& in) {
    const uint64_t table_count = in.number();
    Sketch::Shape shape{.buckets = in.number()};
    const Sketch::Counts counts{.items = in.number(), .deletions = in.number()};
    shape.bucket_size = in.number();
    shape.max_kicks = in.number();
    shape.growth = in.number();
    HeapArray<Sketch::Table> tables;
    while (tables.size() < table_count && in.ok())
      tables.push_back({.buckets = in.number(), .array = read_byte_array(in)});
    return Sketch::assemble(shape, std::move(tables), counts);
  }
};

struct CountMinFormat {
  using Sketch = sketches::CountMin;
  static constexpr std::string_view kName = "CMSk-TYPE";
  static constexpr int kOldestVersion = 0;
  static constexpr int kVersion = 0;

  static void write(ModuleWriter& out, const Sketch& sketch) {
    out.number(sketch.shape().width);
    out.number(sketch.shape().depth);
    out.number(sketch.size());
    out.string(sketch.counter_bytes());
  }

  static std::optional<Sketch> read(ModuleReader& in) {
    const Sketch::Shape shape{.width = in.number(), .depth = in.number()};
    const uint64_t total = in.number();
    return Sketch::assemble(shape, total, in.string());
  }
};

struct TopKFormat {
  using Sketch = sketches::TopK;
  static constexpr std::string_view kName = "TopK-TYPE";
  static constexpr int kOldestVersion = 0;
  static constexpr int kVersion = 0;

  /// As it is in Redis's memory.
  struct SavedPlace {
    uint32_t fingerprint;
    /// Not to be trusted: Redis cuts the item itself off at a NUL.
    uint32_t item_size;
    uint64_t pointer;
    uint32_t count;
    /// Redis never reads it. In the first place, Dunlin keeps TopK::draws() here.
    uint32_t padding;
  };

  static void write(ModuleWriter& out, const Sketch& sketch) {
    out.number(sketch.shape().k);
    out.number(sketch.shape().width);
    out.number(sketch.shape().depth);
    out.real(sketch.shape().decay);
    out.string(sketch.cell_bytes());
    HeapArray<SavedPlace> places;
    for (const Sketch::Place& place : sketch.heap()) {
      places.push_back({.fingerprint = place.fingerprint,
                        .item_size = static_cast<uint32_t>(place.text.size()),
                        .count = place.count});
    }
    places[0].padding = sketch.draws();
    out.string(places.bytes());
    for (const Sketch::Place& place : sketch.heap()) out.c_string(place.item());
  }

  static std::optional<Sketch> read(ModuleReader& in) {
    const Sketch::Shape shape{
        .k = in.number(), .width = in.number(), .depth = in.number(), .decay = in.real()};
    auto cells = HeapArray<Sketch::Cell>::from_bytes(in.string(), shape.cell_count());
    const auto places = HeapArray<SavedPlace>::from_bytes(in.string(), shape.k);
    if (places.empty()) return std::nullopt;
    HeapArray<Sketch::Place> heap;
    for (const SavedPlace& saved : places)
      heap.push_back({saved.fingerprint, saved.count, HeapArray<char>(in.c_string())});
    return Sketch::assemble(shape, std::move(cells), std::move(heap), places[0].padding);
  }
};

struct TDigestFormat {
  using Sketch = sketches::TDigest;
  using Centroid = sketches::Centroid;
  static constexpr std::string_view kName = "TDIS-TYPE";
  static constexpr int kOldestVersion = 0;
  static constexpr int kVersion = 0;

  /// The format has no place for buffered values, so they are written as if merged.
  static void write(ModuleWriter& out, const Sketch& digest) {
    const auto centroids = digest.distribution().centroids;
    out.real(static_cast<double>(digest.compression()));
    out.real(digest.min());
    out.real(digest.max());
    out.number(digest.capacity());
    out.number(centroids.size());
    out.number(0);
    out.number(digest.progress().merges);
    out.real(static_cast<double>(digest.total_weight()));
    out.real(0);
    for (const Centroid each : centroids) out.real(each.mean);
    for (const Centroid each : centroids) out.real(static_cast<double>(each.weight));
  }

  /// 0, which no caller accepts, unless it is a whole number in range.
  static int64_t read_count(ModuleReader& in) {
    const double value = in.real();
    const bool is_count =
        value >= 0 && value <= static_cast<double>(Sketch::kMaxWeight) && value == std::floor(value);
    return is_count ? static_cast<int64_t>(value) : 0;
  }

  static std::optional<Sketch> read(ModuleReader& in) {
    const int64_t compression = read_count(in);
    const double min = in.real();
    const double max = in.real();
    const uint64_t capacity = in.number();
    const uint64_t centroid_count = in.number();
    const uint64_t buffered = in.number();
    const uint64_t merges = in.number();
    const double weight = in.real() + in.real();
    HeapArray<Centroid> centroids;
    while (centroids.size() < centroid_count && in.ok()) centroids.push_back({.mean = in.real()});
    for (Centroid& each : centroids) each.weight = read_count(in);
    // A lone value may be left in the buffer, and then only the bounds tell it.
    const bool has_lone_value = buffered == 1 && centroids.empty() && min == max;
    if (has_lone_value) centroids.push_back({min, 1});
    auto digest = Sketch::assemble(compression, std::move(centroids), min, max, merges);
    if (!digest || digest->capacity() != capacity || (buffered != 0 && !has_lone_value)) return std::nullopt;
    constexpr double kRounding = 1e-9;
    const auto found = static_cast<double>(digest->total_weight());
    return std::abs(found - weight) <= found * kRounding ? std::move(digest) : std::nullopt;
  }
};

class DiscardingSink final : public Sink {
 public:
  Status write(std::string_view /*bytes*/) override { return {}; }
};

template <class Format>
struct SketchCodec {
  using Value = sketches::Stored<typename Format::Sketch>;
  static constexpr std::string_view kName = Format::kName;
  static constexpr int kVersion = Format::kVersion;

  static void write(ModuleWriter& out, const Value& value) { Format::write(out, value.sketch()); }
  static Value read(ModuleReader& in) {
    if (!in.expect_version(kName, Format::kOldestVersion, kVersion)) return {};
    if (auto sketch = Format::read(in)) return Value(std::move(*sketch));
    in.fail(fmt::format("Damaged value of the module type '{}'", kName));
    return {};
  }
  /// By the checksum of its saved form.
  static void digest(DataDigest& digest, const Value& value) {
    constexpr size_t kBufferSize = 4096;
    DiscardingSink sink;
    rdb::Writer out(sink, false, kBufferSize);
    ModuleWriter items(out, kName, kVersion);
    write(items, value);
    std::ignore = out.flush();  // the sink takes everything
    digest.add(Element(static_cast<int64_t>(out.checksum())));
  }
  static bool has_more_blocks_than(const Value& value, size_t count) {
    return value.sketch().block_count() > count;
  }
};

}  // namespace

void declare_sketch_types() {
  declare_value_type<ModuleTraits<SketchCodec<BloomFormat>>>();
  declare_value_type<ModuleTraits<SketchCodec<CuckooFormat>>>();
  declare_value_type<ModuleTraits<SketchCodec<CountMinFormat>>>();
  declare_value_type<ModuleTraits<SketchCodec<TopKFormat>>>();
  declare_value_type<ModuleTraits<SketchCodec<TDigestFormat>>>();
}

}  // namespace dunlin
