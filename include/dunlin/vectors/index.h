#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/vectors/space.h"

namespace dunlin::vectors {

/// The owner's number for a document. Numbers may be sparse, and may be used again after remove().
using Document = uint32_t;

enum class Algorithm : uint8_t { kFlat, kHnsw };

inline constexpr size_t kMaxM = 512;
inline constexpr size_t kMaxEf = 1'000'000;
inline constexpr size_t kMaxEfConstruction = 4096;

struct IndexOptions {
  Algorithm algorithm = Algorithm::kFlat;
  Space space;
  // The rest is for HNSW.
  size_t m = 16;                 ///< Links of a vector on each level, twice as many on the lowest. From 2.
  size_t ef_construction = 200;  ///< Candidates for those links.
  size_t ef_runtime = 10;        ///< Candidates that a KNN search keeps, if that is more than k.
  double epsilon = 0.01;         ///< How far past its radius a range search looks, as a part of the radius.
};

struct SearchOptions {
  /// If set, only these documents can be found. Ascending; they need not have vectors. This is the way to
  /// pass a query's filter: knowing its size, the index measures a few documents directly, which is exact,
  /// and walks the graph for many.
  std::optional<std::span<const Document>> among;
  /// If set, only documents that it accepts can be found. For rare exceptions, such as expired keys.
  std::function<bool(Document)> accept;
  /// If set, the search stops soon after this is spent.
  const TimeBudget* budget = nullptr;
  /// In place of the index's own. FLAT has no use for them.
  std::optional<size_t> ef_runtime;
  std::optional<double> epsilon;
};

struct Neighbor {
  Document document;
  double distance;
  bool operator==(const Neighbor&) const = default;
};

struct Found {
  /// Nearest first, ties by document. A document comes once, with the distance of its nearest vector.
  std::vector<Neighbor> neighbors;
  /// The budget ran out, and `neighbors` are the best until then.
  bool timed_out = false;
};

/// The vectors of documents, searchable by distance. It keeps its own copy of each. Errors carry no code.
class Index {
 public:
  /// Refuses options beyond the limits. An empty index allocates next to nothing.
  static Result<std::unique_ptr<Index>> create(const IndexOptions& options);
  virtual ~Index() = default;

  virtual const IndexOptions& options() const = 0;

  /// Gives `document` one more vector; to replace its vectors, remove() it first.
  /// Fails as Space::check() does, and then changes nothing.
  virtual Status add(Document document, std::string_view blob) = 0;
  /// Removes all vectors of `document`, if any, and frees their memory at once.
  virtual void remove(Document document) = 0;
  /// Gives the vectors of `from`, if any, to `to`, which has none. Far cheaper than removing and adding.
  virtual void renumber(Document from, Document to) = 0;

  virtual bool contains(Document document) const = 0;
  /// Whether `blob` is the one vector of `document`, so that a write of other fields can leave it alone.
  virtual bool holds(Document document, std::string_view blob) const = 0;
  /// The number of vectors.
  virtual size_t size() const = 0;
  /// Bytes allocated, in constant time. They are part of used_memory() as well.
  virtual size_t memory_usage() const = 0;

  /// The `k` nearest documents, or all if there are fewer. Fails as Space::check() does.
  virtual Result<Found> nearest(std::string_view query, size_t k, const SearchOptions& search) const = 0;
  /// The documents at `radius` or nearer. Fails as Space::check() does.
  virtual Result<Found> within(std::string_view query, double radius, const SearchOptions& search) const = 0;
};

}  // namespace dunlin::vectors
