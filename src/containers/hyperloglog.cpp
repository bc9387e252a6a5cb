#include "dunlin/containers/hyperloglog.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cassert>
#include <numeric>

#include "dunlin/base/bytes.h"

namespace dunlin::hll {
namespace {

constexpr std::string_view kMagic = "HYLL";
constexpr size_t kFormField = 4;
constexpr size_t kCacheField = 8;
constexpr size_t kBodyStart = 16;
constexpr char kDenseForm = 0;
constexpr char kSparseForm = 1;

constexpr unsigned kRegisterBits = 6;
constexpr unsigned kRegisterMask = (1U << kRegisterBits) - 1;
constexpr size_t kDenseSize = kBodyStart + kRegisterCount * kRegisterBits / 8;

constexpr uint8_t kLongZerosTag = 0x40;
constexpr uint8_t kValuesTag = 0x80;
constexpr size_t kMaxShortZeros = 64;
constexpr size_t kMaxValueRun = 4;
constexpr uint8_t kMaxSparseValue = 32;

/// Two bytes that hold a dense register. They end with it, since the last one has no byte after it.
struct DenseWindow {
  explicit DenseWindow(size_t index) {
    const size_t first_bit = kBodyStart * 8 + index * kRegisterBits;
    offset = (first_bit + kRegisterBits - 1) / 8 - 1;
    shift = first_bit - offset * 8;
  }

  uint8_t read(const char* counter) const {
    return static_cast<uint8_t>(load<uint16_t>(counter + offset) >> shift & kRegisterMask);
  }
  void write(char* counter, unsigned value) const {
    const unsigned others = load<uint16_t>(counter + offset) & ~(kRegisterMask << shift);
    store(counter + offset, static_cast<uint16_t>(others | value << shift));
  }

  size_t offset;
  size_t shift;
};

struct Run {
  /// A long run that is cut short reads as one that no counter has room for.
  static Run at(std::string_view bytes, size_t offset) {
    const auto tag = load<uint8_t>(bytes.data() + offset);
    if (tag >= kValuesTag)
      return {.value = static_cast<uint8_t>((tag >> 2 & 0x1f) + 1), .length = tag % 4U + 1};
    if (tag < kLongZerosTag) return {.length = tag + 1U};
    if (offset + 1 == bytes.size()) return {.length = kRegisterCount + 1};
    return {.length = ((tag & 0x3fU) << 8 | load<uint8_t>(bytes.data() + offset + 1)) + 1, .size = 2};
  }

  /// In its shortest form, which for no registers is nothing. Returns the end.
  char* write(char* out) const {
    if (length == 0) return out;
    if (value != 0) {
      *out++ = static_cast<char>(kValuesTag | (value - 1U) << 2 | (length - 1));
      return out;
    }
    if (length > kMaxShortZeros) *out++ = static_cast<char>(kLongZerosTag | (length - 1) >> 8);
    *out++ = static_cast<char>(length - 1);
    return out;
  }

  uint8_t value = 0;
  size_t length = 0;
  /// The bytes that it was read from.
  size_t size = 1;
};

template <class Visit>
void for_each_run(std::string_view bytes, Visit visit) {
  for (size_t offset = kBodyStart; offset < bytes.size();) {
    const Run run = Run::at(bytes, offset);
    visit(run);
    offset += run.size;
  }
}

/// Where a run is, and the first register that it covers.
struct RunPlace {
  size_t offset = kBodyStart;
  size_t first = 0;
  /// The offset of the run before; its own if a search started here.
  size_t previous = offset;
};

using SixteenBytes [[gnu::vector_size(16)]] = uint8_t;

/// The registers that sixteen bytes of runs stand for, found all at once. It also reads the two bytes before.
///
/// The second byte of a long run can look like any first byte. But writers never put two long runs side by
/// side, so a byte that looks like the start of one is, unless the byte before looks so too. Three such bytes
/// in a row break that rule, and give nothing.
std::optional<size_t> length_of_sixteen(const char* start) {
  using Pairs [[gnu::vector_size(16)]] = uint16_t;
  using Halves = std::array<uint64_t, 2>;
  const auto looks_long = [start](int shift) {
    return std::bit_cast<SixteenBytes>((load<SixteenBytes>(start + shift) & 0xc0) == kLongZerosTag);
  };
  const auto irregular = std::bit_cast<Halves>(looks_long(0) & looks_long(-1) & looks_long(-2));
  if ((irregular[0] | irregular[1]) != 0) return std::nullopt;

  const auto bytes = load<SixteenBytes>(start);
  const SixteenBytes firsts = looks_long(0) & ~looks_long(-1);
  const SixteenBytes seconds = looks_long(-1) & ~looks_long(-2);
  const auto values = std::bit_cast<SixteenBytes>(bytes >= kValuesTag);
  const auto low = std::bit_cast<Pairs>(bytes & ~firsts & (seconds | ~values | 3));
  const auto high = std::bit_cast<Pairs>(bytes & firsts & 0x3f);
  const auto ends = std::bit_cast<Pairs>(~firsts & 1);  // a run is one longer than its bits say
  const auto sums = std::bit_cast<Halves>((low & 0xff) + (low >> 8) + (ends & 0xff) + (ends >> 8) +
                                          (high << 8) + (high & 0xff00));
  constexpr uint64_t kEvenPairs = 0x0000ffff0000ffff;
  const uint64_t fours = sums[0] + sums[1];  // each pair is below 2^15
  const uint64_t twos = (fours & kEvenPairs) + (fours >> 16 & kEvenPairs);
  return (twos & UINT32_MAX) + (twos >> 32);
}

/// Goes on from `place` in strides, and stops short of the run that covers register `index`.
RunPlace stride_towards(std::string_view bytes, size_t index, RunPlace place) {
  const auto looks_long = [bytes](size_t at) { return (bytes[at] & 0xc0) == kLongZerosTag; };
  const auto starts_long = [&](size_t at) { return looks_long(at) && !looks_long(at - 1); };
  size_t offset = place.offset;
  size_t first = place.first;
  if (starts_long(offset - 1)) return place;  // the header's last byte would mislead
  for (; offset + sizeof(SixteenBytes) <= bytes.size(); offset += sizeof(SixteenBytes)) {
    const auto length = length_of_sixteen(&bytes[offset]);
    if (!length || first + *length > index) break;
    first += *length;
  }
  if (offset == place.offset) return place;
  if (starts_long(offset - 1)) first -= (bytes[--offset] & size_t{0x3f}) << 8;
  return {.offset = offset, .first = first, .previous = offset - (starts_long(offset - 2) ? 2 : 1)};
}

/// The run from `place` on that covers register `index`, or else the end of the bytes.
RunPlace find_run(std::string_view bytes, size_t index, RunPlace place = {}) {
  place = stride_towards(bytes, index, place);
  while (place.offset < bytes.size()) {
    const Run run = Run::at(bytes, place.offset);
    if (place.first + run.length > index) break;
    place = {.offset = place.offset + run.size, .first = place.first + run.length, .previous = place.offset};
  }
  return place;
}

void replace_runs(Sds& counter, size_t offset, size_t old_size, std::string_view runs) {
  const size_t tail = counter.size() - offset - old_size;
  const size_t size = offset + runs.size() + tail;
  counter.reserve(size);  // without the room to double that resize() would add
  if (size > counter.size()) counter.resize(size);
  char* at = counter.bytes().data() + offset;
  std::memmove(at + runs.size(), at + old_size, tail);
  copy_bytes(runs, at);
  counter.resize(size);
}

/// Joins neighbours of one value. `offset` is that of the run before an edit, which made up to three.
void join_runs(Sds& counter, size_t offset) {
  constexpr int kSteps = 5;
  for (int step = 0; step < kSteps && offset + 1 < counter.size(); ++step) {
    const Run run = Run::at(counter.view(), offset);
    const Run next = run.value == 0 ? Run() : Run::at(counter.view(), offset + 1);
    if (run.value == 0 || next.value != run.value || run.length + next.length > kMaxValueRun) {
      offset += run.size;
      continue;
    }
    char joined = 0;
    Run{.value = run.value, .length = run.length + next.length}.write(&joined);
    replace_runs(counter, offset, 2, {&joined, 1});
  }
}

bool record_dense(Sds& counter, Observation seen) {
  const DenseWindow window(seen.index);
  char* data = counter.bytes().data();
  if (window.read(data) >= seen.value) return false;
  window.write(data, seen.value);
  return true;
}

/// `place` is that of the register's run. The runs before `place.previous` stay as they are.
bool record_sparse(Sds& counter, RunPlace place, Observation seen, size_t max_size) {
  const std::string_view bytes = counter.view();
  const size_t before = seen.index - place.first;
  const Run run = Run::at(bytes, place.offset);
  if (run.value >= seen.value) return false;

  std::array<char, 5> split{};
  char* end = Run{.value = run.value, .length = before}.write(split.data());
  end = Run{.value = seen.value, .length = 1}.write(end);
  end = Run{.value = run.value, .length = run.length - before - 1}.write(end);
  const std::string_view runs(split.data(), end);
  const bool outgrows = runs.size() > run.size && bytes.size() + runs.size() - run.size > max_size;
  if (outgrows || seen.value > kMaxSparseValue) {
    make_dense(counter);
    return record_dense(counter, seen);
  }
  replace_runs(counter, place.offset, run.size, runs);
  join_runs(counter, place.previous);
  return true;
}

/// Stops once the counter has turned dense. Each search starts one run before the last one's result.
void record_while_sparse(Sds& counter, const Registers& registers, size_t max_size) {
  RunPlace start;
  for (size_t index = 0; index < kRegisterCount; ++index) {
    if (index % sizeof(uint64_t) == 0 && load<uint64_t>(&registers[index]) == 0)
      index += sizeof(uint64_t) - 1;
    if (registers[index] == 0) continue;
    const std::string_view bytes = counter.view();
    if (is_dense(bytes)) return;
    RunPlace place = find_run(bytes, index, start);
    if (place.previous == place.offset) place = find_run(bytes, index);
    if (place.previous != place.offset)
      start = {.offset = place.previous, .first = place.first - Run::at(bytes, place.previous).length};
    record_sparse(counter, place, {.index = index, .value = registers[index]}, max_size);
  }
}

using EightRegisters [[gnu::vector_size(8)]] = uint8_t;

/// Gives each six of 48 bits a byte, by moving halves apart three times.
EightRegisters unpack_eight(uint64_t bits) {
  bits = (bits & 0x0000000000ffffff) | (bits & 0x0000ffffff000000) << 8;
  bits = (bits & 0x00000fff00000fff) | (bits & 0x00fff00000fff000) << 4;
  bits = (bits & 0x003f003f003f003f) | (bits & 0x0fc00fc00fc00fc0) << 2;
  return std::bit_cast<EightRegisters>(bits);
}

uint64_t pack_eight(uint64_t bits) {
  bits = (bits & 0x003f003f003f003f) | (bits >> 2 & 0x0fc00fc00fc00fc0);
  bits = (bits & 0x00000fff00000fff) | (bits >> 4 & 0x00fff00000fff000);
  return (bits & 0x0000000000ffffff) | (bits >> 8 & 0x0000ffffff000000);
}

/// Makes `counter` dense, with the larger of its own registers and these.
void store_dense(Sds& counter, Registers registers) {
  merge_into(registers, counter.view());
  counter.reserve(kDenseSize);
  counter.resize(kDenseSize);
  char* const data = counter.bytes().data();
  data[kFormField] = kDenseForm;
  const uint8_t* next = registers.data();
  for (size_t offset = kBodyStart; offset < kDenseSize; offset += kRegisterBits, next += 8) {
    const uint64_t bits = pack_eight(load<uint64_t>(next));
    std::memcpy(data + offset, &bits, kRegisterBits);
  }
}

}  // namespace

std::string_view empty_counter() { return {"HYLL\1\0\0\0\0\0\0\0\0\0\0\0\x7f\xff", kBodyStart + 2}; }

bool has_header(std::string_view bytes) {
  if (bytes.size() < kBodyStart || !bytes.starts_with(kMagic)) return false;
  return is_dense(bytes) ? bytes.size() == kDenseSize : bytes[kFormField] == kSparseForm;
}

bool is_dense(std::string_view bytes) { return bytes[kFormField] == kDenseForm; }

std::optional<int64_t> cached_count(std::string_view bytes) {
  assert(has_header(bytes));
  const auto count = load<int64_t>(bytes.data() + kCacheField);
  return count < 0 ? std::nullopt : std::optional(count);
}

bool is_whole(std::string_view bytes) {
  assert(has_header(bytes));
  return is_dense(bytes) || find_run(bytes, SIZE_MAX).first == kRegisterCount;
}

std::optional<int64_t> count(std::string_view bytes) {
  assert(has_header(bytes));
  if (is_dense(bytes)) {
    Registers registers{};
    merge_into(registers, bytes);
    return estimate(registers);
  }
  Histogram histogram{};
  size_t covered = 0;
  for_each_run(bytes, [&](Run run) {
    covered += run.length;
    if (run.value != 0) histogram[run.value] += static_cast<uint32_t>(run.length);
  });
  if (covered != kRegisterCount) return std::nullopt;
  histogram[0] = static_cast<uint32_t>(kRegisterCount - std::reduce(histogram.begin(), histogram.end()));
  return estimate(histogram);
}

bool merge_into(Registers& registers, std::string_view bytes) {
  assert(has_header(bytes));
  if (is_dense(bytes)) {
    uint8_t* next = registers.data();
    for (size_t offset = kBodyStart; offset < kDenseSize; offset += kRegisterBits, next += 8) {
      const auto theirs = unpack_eight(load<uint64_t>(bytes.data() + offset - 2) >> 16);
      const auto ours = load<EightRegisters>(next);
      store(next, ours > theirs ? ours : theirs);
    }
    return true;
  }
  size_t covered = 0;
  for_each_run(bytes, [&](Run run) {
    const size_t first = covered;
    covered += run.length;
    if (run.value == 0 || covered > kRegisterCount) return;
    for (size_t index = first; index < covered; ++index)
      registers[index] = std::max(registers[index], run.value);
  });
  return covered == kRegisterCount;
}

std::string describe_runs(std::string_view bytes) {
  assert(is_whole(bytes));
  std::string text;
  for_each_run(bytes, [&](Run run) {
    if (!text.empty()) text += ' ';
    text += run.value != 0 ? fmt::format("v:{},{}", run.value, run.length)
                           : fmt::format("{}:{}", run.size == 1 ? 'z' : 'Z', run.length);
  });
  return text;
}

bool record(Sds& counter, Observation seen, size_t max_sparse_size) {
  assert(is_whole(counter.view()));
  const std::string_view bytes = counter.view();
  const bool changed = is_dense(bytes)
                           ? record_dense(counter, seen)
                           : record_sparse(counter, find_run(bytes, seen.index), seen, max_sparse_size);
  if (changed) forget_count(counter);
  return changed;
}

void record_all(Sds& counter, const Registers& registers, size_t max_sparse_size) {
  assert(is_whole(counter.view()));
  record_while_sparse(counter, registers, max_sparse_size);
  if (is_dense(counter.view())) store_dense(counter, registers);
  forget_count(counter);
}

void make_dense(Sds& counter) {
  assert(is_whole(counter.view()));
  if (!is_dense(counter.view())) store_dense(counter, {});
}

void cache_count(Sds& counter, int64_t count) {
  assert(has_header(counter.view()));
  store(counter.bytes().data() + kCacheField, count);
}

void forget_count(Sds& counter) {
  assert(has_header(counter.view()));
  cache_count(counter, load<int64_t>(counter.view().data() + kCacheField) | INT64_MIN);
}

}  // namespace dunlin::hll
