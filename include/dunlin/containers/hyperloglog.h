#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "dunlin/containers/sds.h"

/// HyperLogLog counters of 16,384 registers, as the strings that Redis stores.
///
///     counter = "HYLL" (0x00 | 0x01) unused:3 count:u64 (dense | sparse)
///     dense   = 6 bits a register, low bits first
///     sparse  = run...                    covering every register once
///     run     = 00llllll                  1 to 64 zeros
///             | 01llllll llllllll         1 to 16,384 zeros, high bits first
///             | 1vvvvvll                  1 to 4 registers that hold 1 to 32
///
/// `count` is little-endian, and caches the estimate unless its highest bit is set.
namespace dunlin::hll {

inline constexpr unsigned kIndexBits = 14;
inline constexpr size_t kRegisterCount = size_t{1} << kIndexBits;
using Registers = std::array<uint8_t, kRegisterCount>;

/// What an element says: that a register holds at least `value`.
struct Observation {
  size_t index;
  uint8_t value;
};
Observation observe(std::string_view element);
/// How many registers hold each value; none holds more than 63.
using Histogram = std::array<uint32_t, 64>;
/// How many distinct elements were most likely observed.
int64_t estimate(const Histogram& histogram);
int64_t estimate(const Registers& registers);

/// A sparse counter of nothing.
std::string_view empty_counter();

/// Whether `bytes`, which may be any string, starts as a counter does. All that follow require it.
bool has_header(std::string_view bytes);
bool is_dense(std::string_view bytes);
std::optional<int64_t> cached_count(std::string_view bytes);
/// The estimate, whatever is cached; empty unless the counter is whole.
std::optional<int64_t> count(std::string_view bytes);
/// Raises each of `registers` to the counter's. False, with only some raised, unless the counter is whole.
bool merge_into(Registers& registers, std::string_view bytes);
/// Whether the registers are all there, and nothing else. All that follow require it.
bool is_whole(std::string_view bytes);

/// The runs of a sparse counter, as "Z:1000 v:2,1 z:19 ...".
std::string describe_runs(std::string_view bytes);

/// Tells whether that changed the counter, which turns dense rather than grow past `max_sparse_size`.
bool record(Sds& counter, Observation seen, size_t max_sparse_size);
/// Leaves the registers and runs that a record() for each of `registers` would, in one pass.
void record_all(Sds& counter, const Registers& registers, size_t max_sparse_size);
void make_dense(Sds& counter);
void cache_count(Sds& counter, int64_t count);
void forget_count(Sds& counter);

}  // namespace dunlin::hll
