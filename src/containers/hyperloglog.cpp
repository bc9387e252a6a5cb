#include "dunlin/containers/hyperloglog.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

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

bool record_sparse(Sds& counter, Observation seen, size_t max_size) {
  const std::string_view bytes = counter.view();
  size_t previous = kBodyStart;
  size_t offset = kBodyStart;
  size_t before = seen.index;
  Run run = Run::at(bytes, offset);
  for (; before >= run.length; run = Run::at(bytes, offset)) {
    before -= run.length;
    previous = offset;
    offset += run.size;
  }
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
  replace_runs(counter, offset, run.size, runs);
  join_runs(counter, previous);
  return true;
}

using EightRegisters [[gnu::vector_size(8)]] = uint8_t;

/// Gives each six of 48 bits a byte, by moving halves apart three times.
EightRegisters unpack_eight(uint64_t bits) {
  bits = (bits & 0x0000000000ffffff) | (bits & 0x0000ffffff000000) << 8;
  bits = (bits & 0x00000fff00000fff) | (bits & 0x00fff00000fff000) << 4;
  bits = (bits & 0x003f003f003f003f) | (bits & 0x0fc00fc00fc00fc0) << 2;
  return std::bit_cast<EightRegisters>(bits);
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
  if (is_dense(bytes)) return true;
  size_t covered = 0;
  for_each_run(bytes, [&](Run run) { covered += run.length; });
  return covered == kRegisterCount;
}

void merge_into(Registers& registers, std::string_view bytes) {
  uint8_t* next = registers.data();
  if (is_dense(bytes)) {
    for (size_t offset = kBodyStart; offset < kDenseSize; offset += kRegisterBits, next += 8) {
      const auto theirs = unpack_eight(load<uint64_t>(bytes.data() + offset - 2) >> 16);
      const auto ours = load<EightRegisters>(next);
      store(next, ours > theirs ? ours : theirs);
    }
    return;
  }
  for_each_run(bytes, [&](Run run) {
    const uint8_t* end = next + run.length;
    if (run.value == 0) next += run.length;
    for (; next != end; ++next) *next = std::max(*next, run.value);
  });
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
  const bool changed =
      is_dense(counter.view()) ? record_dense(counter, seen) : record_sparse(counter, seen, max_sparse_size);
  if (changed) forget_count(counter);
  return changed;
}

void make_dense(Sds& counter) {
  if (is_dense(counter.view())) return;
  Registers registers{};
  merge_into(registers, counter.view());
  counter.resize(kBodyStart);
  counter.reserve(kDenseSize);
  counter.resize(kDenseSize);
  char* data = counter.bytes().data();
  data[kFormField] = kDenseForm;
  for (size_t index = 0; index < kRegisterCount; ++index) {
    if (registers[index] != 0) DenseWindow(index).write(data, registers[index]);
  }
}

void cache_count(Sds& counter, int64_t count) { store(counter.bytes().data() + kCacheField, count); }

void forget_count(Sds& counter) {
  cache_count(counter, load<int64_t>(counter.view().data() + kCacheField) | INT64_MIN);
}

}  // namespace dunlin::hll
