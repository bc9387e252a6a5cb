#include "dunlin/containers/intset.h"

#include <algorithm>
#include <cassert>
#include <utility>

#include "dunlin/base/bytes.h"

namespace dunlin {
namespace {

constexpr size_t kCountOffset = 4;
constexpr size_t kHeaderSize = 8;
constexpr char kEmptyHeader[kHeaderSize] = {sizeof(int16_t)};

/// Calls `use` with a value of the signed type of `width` bytes.
template <class Use>
auto with_type_of_width(size_t width, Use use) {
  if (width == sizeof(int16_t)) return use(int16_t{});
  if (width == sizeof(int32_t)) return use(int32_t{});
  return use(int64_t{});
}

size_t width_for(int64_t value) {
  if (std::in_range<int16_t>(value)) return sizeof(int16_t);
  return std::in_range<int32_t>(value) ? sizeof(int32_t) : sizeof(int64_t);
}

int64_t load_value(const char* at, size_t width) {
  return with_type_of_width(width, [&]<class T>(T) -> int64_t { return load<T>(at); });
}

void store_value(char* at, size_t width, int64_t value) {
  with_type_of_width(width, [&]<class T>(T) { store(at, static_cast<T>(value)); });
}

}  // namespace

// The block always spans the whole size class of the set's bytes, so its capacity needs no field.
IntSet::IntSet(std::string_view bytes) : block_(allocate_block<char>(size_class(bytes.size()))) {
  std::memcpy(block_.get(), bytes.data(), bytes.size());
}

std::optional<IntSet> IntSet::from_bytes(std::string_view bytes) {
  if (bytes.size() < kHeaderSize) return std::nullopt;
  const size_t width = load<uint32_t>(bytes.data());
  const size_t count = load<uint32_t>(bytes.data() + kCountOffset);
  if (width != sizeof(int16_t) && width != sizeof(int32_t) && width != sizeof(int64_t)) return std::nullopt;
  if (bytes.size() != kHeaderSize + width * count) return std::nullopt;
  IntSet set(bytes);
  for (size_t index = 1; index < count; ++index) {
    if (set[index - 1] >= set[index]) return std::nullopt;
  }
  return set;
}

IntSet IntSet::clone() const { return IntSet(bytes()); }

size_t IntSet::size() const { return load<uint32_t>(header() + kCountOffset); }

std::string_view IntSet::bytes() const { return {header(), kHeaderSize + width() * size()}; }

int64_t IntSet::operator[](size_t index) const {
  assert(index < size());
  return load_value(slot(index), width());
}

bool IntSet::contains(int64_t value) const {
  const size_t index = lower_bound(value);
  return index < size() && (*this)[index] == value;
}

bool IntSet::insert(int64_t value) {
  const size_t count = size();
  // Growing IDs, and the members of another IntSet, come in order.
  const size_t index = count == 0 || (*this)[count - 1] < value ? count : lower_bound(value);
  if (index < count && (*this)[index] == value) return false;
  if (width_for(value) > width()) widen(width_for(value));
  reshape(width(), count + 1);
  std::memmove(slot(index + 1), slot(index), (count - index) * width());
  store_value(slot(index), width(), value);
  return true;
}

bool IntSet::erase(int64_t value) {
  const size_t count = size();
  const size_t index = lower_bound(value);
  if (index == count || (*this)[index] != value) return false;
  std::memmove(slot(index), slot(index + 1), (count - index - 1) * width());
  reshape(width(), count - 1);
  return true;
}

const char* IntSet::header() const { return block_ ? block_.get() : kEmptyHeader; }

size_t IntSet::width() const { return load<uint32_t>(header()); }

char* IntSet::slot(size_t index) const { return block_.get() + kHeaderSize + index * width(); }

/// Each halving is a conditional move: a branch on the comparison would be guessed wrong half the time. The
/// last few would each wait for the one before, so a window of values is compared at once instead.
size_t IntSet::lower_bound(int64_t value) const {
  constexpr size_t kWindow = 16;
  const size_t total = size();
  if (total == 0) return 0;
  return with_type_of_width(width(), [value, total, values = slot(0)]<class T>(T) -> size_t {
    if (!std::in_range<T>(value)) return value < 0 ? 0 : total;
    const auto is_below = [&](size_t index) {
      return load<T>(values + index * sizeof(T)) < static_cast<T>(value);
    };
    const auto after_window = [&](size_t first, size_t count) {
      T below = 0;
      for (size_t index = 0; index < count; ++index)
        below = static_cast<T>(below + (is_below(first + index) ? 1 : 0));
      return first + below;
    };
    if (total < kWindow) return after_window(0, total);
    size_t first = 0;
    for (size_t count = total; count > kWindow; count -= count / 2) {
      first += is_below(first + count / 2) ? count / 2 : 0;
    }
    return after_window(std::min(first, total - kWindow), kWindow);
  });
}

void IntSet::reshape(size_t width, size_t count) {
  const size_t capacity = size_class(kHeaderSize + width * count);
  if (!block_ || capacity != size_class(bytes().size())) resize_block(block_, capacity);
  store(block_.get(), static_cast<uint32_t>(width));
  store(block_.get() + kCountOffset, static_cast<uint32_t>(count));
}

/// Goes from the back, so that no value is overwritten before it has moved.
void IntSet::widen(size_t width) {
  const size_t old_width = this->width();
  reshape(width, size());
  for (size_t index = size(); index-- > 0;) {
    store_value(slot(index), width, load_value(slot(0) + index * old_width, old_width));
  }
}

Status IntSet::check_invariants() const {
  if (!block_) return {};
  if (memory_usage() < size_class(bytes().size())) return Error("the block is smaller than its size class");
  if (!from_bytes(bytes())) return Error("the width is invalid, or the values do not ascend");
  return {};
}

}  // namespace dunlin
