// A Distribution is a rising curve of value over rank. A centroid of weight 1 is a level stretch of it, one
// rank long. A heavier one is a point at its middle rank. Straight lines join them, and lead to the smallest
// value at rank 1 and to the largest at the last rank but one.

#include <cmath>

#include "dunlin/sketches/t_digest.h"

namespace dunlin::sketches {
namespace {

struct CurvePoint {
  double rank;
  double value;
};

double weight_of(Centroid centroid) { return static_cast<double>(centroid.weight); }

/// Where the curve meets and leaves a centroid that has `before` of the weight before it.
CurvePoint entry_of(Centroid centroid, double before) {
  return {before + (centroid.weight == 1 ? 0 : weight_of(centroid) / 2), centroid.mean};
}
CurvePoint exit_of(Centroid centroid, double before) {
  return {before + (centroid.weight == 1 ? 1 : weight_of(centroid) / 2), centroid.mean};
}

/// How far `at` is on the way between two different numbers. Halves cannot overflow.
double fraction_between(double from, double to, double at) {
  return std::isfinite(to - from) ? (at - from) / (to - from) : (at / 2 - from / 2) / (to / 2 - from / 2);
}

double rank_between(CurvePoint left, CurvePoint right, double value) {
  return std::lerp(left.rank, right.rank, fraction_between(left.value, right.value, value));
}

double value_between(CurvePoint left, CurvePoint right, double rank) {
  if (left.rank >= right.rank) return right.value;
  return std::lerp(left.value, right.value, fraction_between(left.rank, right.rank, rank));
}

}  // namespace

double Distribution::rank_of(double value) const {
  const auto total = static_cast<double>(weight);
  if (value < min) return 0;
  if (value > max) return total;
  if (centroids.size() == 1) return total / 2;
  CurvePoint left{1, min};
  double before = 0;
  double equal = 0;
  for (const Centroid each : centroids) {
    if (each.mean == value) {
      equal += weight_of(each);
    } else if (each.mean < value) {
      left = exit_of(each, before);
      before += weight_of(each);
    } else if (equal == 0) {
      return value == min ? 0.5 : rank_between(left, entry_of(each, before), value);
    } else {
      break;
    }
  }
  if (equal > 0) return before + equal / 2;
  return value == max ? total - 0.5 : rank_between(left, {total - 1, max}, value);
}

double Distribution::value_at(double rank) const {
  const auto total = static_cast<double>(weight);
  if (rank < 1) return min;
  if (rank >= total - 1) return max;
  CurvePoint left{1, min};
  double before = 0;
  for (const Centroid each : centroids) {
    if (const CurvePoint right = entry_of(each, before); rank < right.rank)
      return value_between(left, right, rank);
    left = exit_of(each, before);
    if (rank < left.rank) return each.mean;
    before += weight_of(each);
  }
  return value_between(left, {total - 1, max}, rank);
}

double Distribution::trimmed_mean(double low, double high) const {
  const double first = std::floor(static_cast<double>(weight) * low);
  const double last = std::ceil(static_cast<double>(weight) * high);
  if (last <= first) return value_at(first);
  long double sum = 0;  // its range is far beyond that of any product here
  double before = 0;
  for (const Centroid each : centroids) {
    const double inside = std::min(before + weight_of(each), last) - std::max(before, first);
    if (inside > 0) sum += static_cast<long double>(each.mean) * inside;
    before += weight_of(each);
  }
  return static_cast<double>(sum / (last - first));
}

}  // namespace dunlin::sketches
