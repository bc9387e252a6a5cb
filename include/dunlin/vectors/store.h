#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <unordered_map>

#include "dunlin/vectors/index.h"
#include "dunlin/vectors/kernels.h"
#include "dunlin/vectors/rows.h"

namespace dunlin::vectors {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// A vector that distances are measured from. It points into a query or into the store.
struct Probe {
  const char* blob;
  double squared_norm;  ///< Only for COSINE.
};

/// The vectors of an index, side by side in slots, and whose they are.
class Store {
 public:
  explicit Store(const Space& space);

  size_t size() const { return blobs_.size(); }
  size_t memory_usage() const;

  /// Requires a blob that passes Space::check().
  Slot add(Document document, std::string_view blob);
  /// The vector of the last slot moves into `slot`.
  void remove(Slot slot);
  void renumber(Document from, Document to);

  /// One of the document's slots, or kNoSlot.
  Slot find(Document document) const;
  /// The next slot of the same document, in a circle.
  Slot sibling(Slot slot) const { return label(slot).siblings.next; }
  Document document(Slot slot) const { return label(slot).document; }
  std::string_view blob(Slot slot) const { return {blobs_[slot], blob_size_}; }

  Probe probe(std::string_view query) const;
  Probe probe(Slot slot) const {
    return {blobs_[slot], space_.metric == Metric::kCosine ? label(slot).squared_norm : 0};
  }

  /// Never NaN: a sum that overflows counts as infinitely far.
  double distance(const Probe& from, Slot slot) const {
    const Probe to = probe(slot);
    const double sum = sum_(from.blob, to.blob, space_.dimension);
    if (space_.metric == Metric::kL2) return sum;
    if (!std::isfinite(sum)) return kInfinity;
    if (space_.metric == Metric::kInnerProduct) return rounded(1 - sum);
    const double norms = std::sqrt(from.squared_norm * to.squared_norm);
    return norms > 0 ? rounded(1 - std::clamp(rounded(sum / norms), -1.0, 1.0)) : 1;
  }
  /// To the precision of the type's sums, so that a radius which spells a distance includes it.
  double rounded(double number) const {
    const bool fits = std::abs(number) <= std::numeric_limits<float>::max();
    return has_single_precision_ && fits ? static_cast<float>(number) : number;
  }

  /// Starts to fetch the first `bytes` of a vector.
  void prefetch(Slot slot, size_t bytes) const;

 private:
  struct Label {
    double squared_norm;
    Ring siblings;
    Document document;
  };
  /// The slots of documents with consecutive numbers.
  struct Page {
    static constexpr uint32_t kSize = 60;  // which makes a node of the map 256 bytes
    Page() { slots.fill(kNoSlot); }
    std::array<Slot, kSize> slots;
    uint32_t used = 0;
  };

  Label& label(Slot slot) const { return *labels_.as<Label>(slot); }
  auto siblings_of() const {
    return [this](Slot slot) -> Ring& { return label(slot).siblings; };
  }
  void set_slot(Document document, Slot slot);

  Space space_;
  size_t blob_size_;
  bool has_single_precision_;
  Kernels::Sum sum_;
  Rows blobs_;
  Rows labels_{sizeof(Label)};
  std::unordered_map<uint32_t, Page> pages_;
};

}  // namespace dunlin::vectors
