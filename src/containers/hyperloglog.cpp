#include "dunlin/containers/hyperloglog.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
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

/// The whole runs among eight bytes that start with one, measured all at once.
///
/// Each run covers one register more than its length bits say, so it comes to masking those bits and adding
/// up the bytes. The catch is that the second byte of a long run can look like any first byte. But in a row
/// of bytes that all look like the start of a long run, the first one is, and from there every other.
struct Stretch {
  static constexpr size_t kBytes = sizeof(uint64_t);

  static Stretch at(const char* start) {
    const auto word = load<uint64_t>(start);
    const uint64_t values = word >> 7 & kOnes;
    const uint64_t look_long = word >> 6 & kOnes & ~values;
    const uint64_t short_lengths = (word & (kOnes * 0x3f - values * 0x3c)) + kOnes;
    if (look_long == 0) return {.length = sum_of(short_lengths)};

    const uint64_t rows = look_long * 0xff;
    const uint64_t even_starts = look_long & ~(look_long << 8) & kEvenBytes;
    const uint64_t even_rows = rows & ~(rows + even_starts);  // the carry clears each row that it enters
    const uint64_t firsts = look_long & (even_rows ^ ~kEvenBytes);
    const uint64_t seconds = firsts << 8;
    const uint64_t whole_firsts = seconds >> 8;
    const uint64_t low =
        (short_lengths & ~((firsts | seconds) * 0xff)) | (word & seconds * 0xff) | whole_firsts;
    const size_t cut = firsts >> 56;
    return {.length = sum_of(low) + (sum_of(word & whole_firsts * 0x3f) << 8),
            .size = kBytes - cut,
            .last_size = 1 + (seconds >> (56 - 8 * cut) & 1)};
  }

  size_t length;
  /// The bytes of all its runs, and of the last one.
  size_t size = kBytes;
  size_t last_size = 1;

 private:
  static constexpr uint64_t kOnes = 0x0101010101010101;
  static constexpr uint64_t kEvenBytes = 0x00ff00ff00ff00ff;

  static size_t sum_of(uint64_t bytes) {
    return ((bytes & kEvenBytes) + (bytes >> 8 & kEvenBytes)) * (kOnes & kEvenBytes) >> 48;
  }
};

/// Where a run is, and the first register that it covers.
struct RunPlace {
  size_t offset = kBodyStart;
  size_t first = 0;
  /// The offset of the run before; its own if a search started here.
  size_t previous = offset;
};

/// The run from `place` on that covers register `index`, or else the end of the bytes.
RunPlace find_run(std::string_view bytes, size_t index, RunPlace place = {}) {
  while (place.offset + Stretch::kBytes <= bytes.size()) {
    const Stretch stretch = Stretch::at(bytes.data() + place.offset);
    if (place.first + stretch.length > index) break;
    const size_t end = place.offset + stretch.size;
    place = {.offset = end, .first = place.first + stretch.length, .previous = end - stretch.last_size};
  }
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
  const auto count = load<int64_t>(bytes.data() + kCacheField);
  return count < 0 ? std::nullopt : std::optional(count);
}

bool is_whole(std::string_view bytes) {
  return is_dense(bytes) || find_run(bytes, SIZE_MAX).first == kRegisterCount;
}

std::optional<int64_t> count(std::string_view bytes) {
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
  std::string text;
  for_each_run(bytes, [&](Run run) {
    if (!text.empty()) text += ' ';
    text += run.value != 0 ? fmt::format("v:{},{}", run.value, run.length)
                           : fmt::format("{}:{}", run.size == 1 ? 'z' : 'Z', run.length);
  });
  return text;
}

bool record(Sds& counter, Observation seen, size_t max_sparse_size) {
  const std::string_view bytes = counter.view();
  const bool changed = is_dense(bytes)
                           ? record_dense(counter, seen)
                           : record_sparse(counter, find_run(bytes, seen.index), seen, max_sparse_size);
  if (changed) forget_count(counter);
  return changed;
}

void record_all(Sds& counter, const Registers& registers, size_t max_sparse_size) {
  record_while_sparse(counter, registers, max_sparse_size);
  if (is_dense(counter.view())) store_dense(counter, registers);
  forget_count(counter);
}

void make_dense(Sds& counter) {
  if (!is_dense(counter.view())) store_dense(counter, {});
}

void cache_count(Sds& counter, int64_t count) { store(counter.bytes().data() + kCacheField, count); }

void forget_count(Sds& counter) {
  cache_count(counter, load<int64_t>(counter.view().data() + kCacheField) | INT64_MIN);
}

}  // namespace dunlin::hll
