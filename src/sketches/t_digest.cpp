#include "dunlin/sketches/t_digest.h"

#include <cmath>
#include <numbers>

namespace dunlin::sketches {
namespace {

void absorb_into(Centroid& centroid, Centroid next) {
  centroid.weight += next.weight;
  const auto added = static_cast<double>(next.weight);
  const auto joint = static_cast<double>(centroid.weight);
  const double shift = (next.mean - centroid.mean) * added / joint;
  centroid.mean = std::isfinite(shift) ? std::min(centroid.mean + shift, next.mean)
                                       : std::lerp(centroid.mean, next.mean, added / joint);
}

}  // namespace

std::optional<TDigest> TDigest::assemble(int64_t compression, HeapArray<Centroid> centroids, double min,
                                         double max, uint64_t merges) {
  if (compression < 1 || compression > kMaxCompression) return std::nullopt;
  TDigest digest(compression);
  digest.progress_ = {.centroids = centroids.size(), .merges = merges};
  if (centroids.empty()) return digest;
  if (centroids.size() > digest.capacity() || !std::isfinite(min) || !std::isfinite(max) || min > max)
    return std::nullopt;
  for (Centroid& each : centroids) {
    if (!std::isfinite(each.mean) || each.weight < 1 || !digest.has_room_for(each.weight))
      return std::nullopt;
    each.mean = std::clamp(each.mean, min, max);
    digest.progress_.merged_weight += each.weight;
  }
  // Redis's rounding can leave a mean a little past its neighbour.
  std::ranges::stable_sort(centroids, {}, &Centroid::mean);
  digest.entries_ = std::move(centroids);
  digest.min_ = min;
  digest.max_ = max;
  return digest;
}

void TDigest::add(Centroid centroid) {
  assert(std::isfinite(centroid.mean) && has_room_for(centroid.weight));
  if (entries_.size() >= capacity() - 1) merge();
  if (has_preview()) preview_ = {};
  entries_.push_back(centroid);
  ++progress_.buffered;
  progress_.buffered_weight += centroid.weight;
  min_ = std::min(min_, centroid.mean);
  max_ = std::max(max_, centroid.mean);
}

bool TDigest::add_all(const TDigest& other) {
  assert(&other != this);
  if (!has_room_for(other.total_weight())) return false;
  merge();
  for (const Centroid each : other.distribution().centroids) add(each);
  min_ = std::min(min_, other.min_);
  max_ = std::max(max_, other.max_);
  return true;
}

void TDigest::merge() {
  if (!has_buffer()) return;
  if (has_preview()) {
    entries_ = std::exchange(preview_, {});
  } else {
    merge_entries(entries_);
  }
  progress_ = {.centroids = entries_.size(), .merged_weight = total_weight(), .merges = progress_.merges + 1};
}

Distribution TDigest::distribution() const {
  if (has_buffer() && !has_preview()) {
    HeapArray<Centroid> entries = entries_;
    merge_entries(entries);
    preview_ = HeapArray<Centroid>(std::span<const Centroid>(entries));
  }
  return {
      .centroids = has_preview() ? preview_ : entries_, .weight = total_weight(), .min = min_, .max = max_};
}

TDigest::Progress TDigest::progress() const {
  if (!has_preview()) return progress_;
  return {.centroids = preview_.size(), .merged_weight = total_weight(), .merges = progress_.merges + 1};
}

uint64_t TDigest::compact(Compactor& compactor, uint64_t /*cursor*/) {
  entries_.compact(compactor);
  preview_.compact(compactor);
  return 0;
}

// One sweep in order of means. A centroid at the fraction q of the weight may weigh q(1 - q) / scale, judged
// at both its ends, so those near 0 and 1 stay small.
void TDigest::merge_entries(HeapArray<Centroid>& entries) const {
  std::ranges::stable_sort(entries, {}, &Centroid::mean);
  if (entries.size() < 2) return;
  const auto total = static_cast<double>(total_weight());
  const double scale = static_cast<double>(compression_) / (2 * std::numbers::pi * total * std::log(total));
  const auto room_at = [total](double rank) { return rank / total * (1 - rank / total); };
  size_t current = 0;
  double before = 0;
  for (const Centroid next : std::span(entries).subspan(1)) {
    const auto joint = static_cast<double>(entries[current].weight + next.weight);
    if (joint * scale <= std::min(room_at(before), room_at(before + joint))) {
      absorb_into(entries[current], next);
    } else {
      before += static_cast<double>(entries[current].weight);
      entries[++current] = next;
    }
  }
  entries.truncate(current + 1);
}

}  // namespace dunlin::sketches
