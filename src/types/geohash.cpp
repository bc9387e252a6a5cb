#include "dunlin/types/geohash.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace dunlin::geo {
namespace {

constexpr int kFinestLevel = 26;
constexpr double kEarthRadius = 6372797.560856;
constexpr double kHalfEquator = 20037726.37;
constexpr double kRadiansPerDegree = std::numbers::pi / 180;

constexpr double slices_at(int level) { return static_cast<double>(uint64_t{1} << level); }

/// The degrees from -limit to limit, which a grid of level n cuts into 2^n slices.
struct Axis {
  uint32_t slice_of(double degrees, int level) const {
    return static_cast<uint32_t>((degrees + limit) / (2 * limit) * slices_at(level));
  }
  double start_of(uint32_t slice, int level) const { return slice / slices_at(level) * (2 * limit) - limit; }
  double middle_of(uint32_t slice) const {
    return std::clamp((start_of(slice, kFinestLevel) + start_of(slice + 1, kFinestLevel)) / 2, -limit, limit);
  }

  double limit;
};
constexpr Axis kLongitudes{180};
constexpr Axis kLatitudes{85.05112878};
constexpr Axis kLatitudesToThePoles{90};

/// Each keeps groups of 1, 2, 4, ... 32 bits, as far apart as they are wide.
constexpr uint64_t kBitGroups[] = {0x5555555555555555, 0x3333333333333333, 0x0f0f0f0f0f0f0f0f,
                                   0x00ff00ff00ff00ff, 0x0000ffff0000ffff, 0x00000000ffffffff};

uint64_t spread_to_even_bits(uint64_t bits) {
  for (int step = 4; step >= 0; --step) bits = (bits | bits << (1 << step)) & kBitGroups[step];
  return bits;
}

uint32_t gather_even_bits(uint64_t bits) {
  bits &= kBitGroups[0];
  for (int step = 0; step <= 4; ++step) bits = (bits | bits >> (1 << step)) & kBitGroups[step + 1];
  return static_cast<uint32_t>(bits);
}

/// Columns eastwards and rows northwards.
struct Offset {
  int east;
  int north;
};

struct Cell {
  static Cell of(Point point, int level, Axis latitudes = kLatitudes) {
    return {kLongitudes.slice_of(point.longitude, level), latitudes.slice_of(point.latitude, level), level};
  }

  /// The grid wraps around both ways.
  Cell moved(Offset by) const {
    const auto step = [this](uint32_t slice, int count) {
      return count == 0 ? slice : (slice + count) % (1U << level);
    };
    return {step(column, by.east), step(row, by.north), level};
  }
  double west() const { return kLongitudes.start_of(column, level); }
  double east() const { return kLongitudes.start_of(column + 1, level); }
  double south() const { return kLatitudes.start_of(row, level); }
  double north() const { return kLatitudes.start_of(row + 1, level); }

  uint64_t bits() const { return spread_to_even_bits(column) << 1 | spread_to_even_bits(row); }
  ScoreRange scores() const {
    const int finer_bits = 2 * (kFinestLevel - level);
    return {.min = {.score = static_cast<double>(bits() << finer_bits)},
            .max = {.score = static_cast<double>((bits() + 1) << finer_bits), .exclusive = true}};
  }

  uint32_t column;
  uint32_t row;
  int level;
};

/// The least box of meridians and parallels around an area.
struct Bounds {
  explicit Bounds(const Area& area) {
    const Point middle = area.middle;
    const double rise = area.half_height * area.meters_per_unit / kEarthRadius / kRadiansPerDegree;
    south = middle.latitude - rise;
    north = middle.latitude + rise;
    const double shrinkage = std::cos((middle.latitude < 0 ? south : north) * kRadiansPerDegree);
    const double run = area.half_width * area.meters_per_unit / kEarthRadius / shrinkage / kRadiansPerDegree;
    west = middle.longitude - run;
    east = middle.longitude + run;
  }

  bool overflows_neighbours_of(Cell cell) const {
    return cell.moved({0, 1}).north() < north || cell.moved({0, -1}).south() > south ||
           cell.moved({1, 0}).east() < east || cell.moved({-1, 0}).west() > west;
  }
  bool ends_before(Cell cell, Offset toward) const {
    return (toward.north > 0 && cell.north() > north) || (toward.north < 0 && cell.south() < south) ||
           (toward.east > 0 && cell.east() > east) || (toward.east < 0 && cell.west() < west);
  }

  double west;
  double east;
  double south;
  double north;
};

/// A level at which a cell is mostly wider than `meters`. Cells narrow towards the poles.
int level_for(double meters, double latitude) {
  if (meters == 0) return kFinestLevel;
  int doublings = 0;
  while (doublings < 2 * kFinestLevel && meters * slices_at(doublings) < kHalfEquator) ++doublings;
  const int narrowing = (std::abs(latitude) > 66 ? 1 : 0) + (std::abs(latitude) > 80 ? 1 : 0);
  return std::clamp(doublings - 1 - narrowing, 1, kFinestLevel);
}

double meters_along_meridian(double from_latitude, double to_latitude) {
  return kEarthRadius * std::abs(to_latitude * kRadiansPerDegree - from_latitude * kRadiansPerDegree);
}

/// ZADD can store any score, so this is defined for all of them.
uint64_t bits_of_score(double score) {
  if (score < 0) return static_cast<uint64_t>(static_cast<int64_t>(std::max(score, -0x1p63)));
  return score < 0x1p64 ? static_cast<uint64_t>(score) : 0;
}

}  // namespace

bool is_on_map(Point point) {
  return std::abs(point.longitude) <= kLongitudes.limit && std::abs(point.latitude) <= kLatitudes.limit;
}

double score_of(Point point) {
  assert(is_on_map(point));
  return static_cast<double>(Cell::of(point, kFinestLevel).bits());
}

Point point_of(double score) {
  const uint64_t bits = bits_of_score(score);
  return {kLongitudes.middle_of(gather_even_bits(bits >> 1)), kLatitudes.middle_of(gather_even_bits(bits))};
}

// 52 bits fill ten letters; the last is always zero.
std::string geohash_of(Point point) {
  constexpr std::string_view kLetters = "0123456789bcdefghjkmnpqrstuvwxyz";
  const uint64_t bits = Cell::of(point, kFinestLevel, kLatitudesToThePoles).bits();
  std::string text;
  for (int shift = 2 * kFinestLevel - 5; shift >= 0; shift -= 5) text += kLetters[(bits >> shift) % 32];
  return text + '0';
}

// The haversine formula.
double meters_between(Point from, Point to) {
  const double across = std::sin((to.longitude * kRadiansPerDegree - from.longitude * kRadiansPerDegree) / 2);
  if (across == 0) return meters_along_meridian(from.latitude, to.latitude);
  const double start = from.latitude * kRadiansPerDegree;
  const double end = to.latitude * kRadiansPerDegree;
  const double along = std::sin((end - start) / 2);
  const double haversine = along * along + std::cos(start) * std::cos(end) * across * across;
  return 2 * kEarthRadius * std::asin(std::sqrt(std::min(haversine, 1.0)));
}

// The finest grid on which the box takes only a few cells each way.
std::vector<ScoreRange> cover_of(Point south_west, Point north_east) {
  constexpr uint32_t kMostCellsAcross = 8;
  Cell first = Cell::of(south_west, kFinestLevel);
  Cell last = Cell::of(north_east, kFinestLevel);
  while (std::max(last.column - first.column, last.row - first.row) >= kMostCellsAcross) {
    for (Cell* cell : {&first, &last}) *cell = {cell->column / 2, cell->row / 2, cell->level - 1};
  }
  std::vector<ScoreRange> ranges;
  for (uint32_t column = first.column; column <= last.column; ++column) {
    for (uint32_t row = first.row; row <= last.row; ++row)
      ranges.push_back(Cell{column, row, first.level}.scores());
  }
  std::ranges::sort(ranges, {}, [](const ScoreRange& range) { return range.min.score; });
  return ranges;
}

std::optional<double> Area::reach(Point point) const {
  // For a circle this only spares the formula, whose rounding must decide at the edge.
  const double slack = is_box ? 0 : 1;
  if (meters_along_meridian(point.latitude, middle.latitude) > half_height * meters_per_unit + slack)
    return std::nullopt;
  const double sideways = meters_between(is_box ? Point{middle.longitude, point.latitude} : middle, point);
  if (sideways > half_width * meters_per_unit) return std::nullopt;
  return is_box ? meters_between(middle, point) : sideways;
}

std::vector<ScoreRange> Area::cover() const {
  // Unsorted replies, and the ones that ANY picks, follow this order.
  constexpr Offset kAround[] = {{0, 0}, {0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}};
  const Bounds bounds(*this);
  const double farthest = is_box ? std::hypot(half_width, half_height) : half_width;
  Cell cell = Cell::of(middle, level_for(farthest * meters_per_unit, middle.latitude));
  if (cell.level > 1 && bounds.overflows_neighbours_of(cell)) cell = Cell::of(middle, cell.level - 1);

  std::vector<ScoreRange> ranges;
  ranges.reserve(std::size(kAround));
  for (const Offset toward : kAround) {
    if (cell.level > 1 && bounds.ends_before(cell, toward)) continue;
    const ScoreRange range = cell.moved(toward).scores();
    const auto is_same = [&](const ScoreRange& other) { return other.min.score == range.min.score; };
    if (std::ranges::none_of(ranges, is_same)) ranges.push_back(range);
  }
  return ranges;
}

}  // namespace dunlin::geo
