#include "dunlin/keyspace/key_sizes.h"

#include <algorithm>
#include <bit>

#include "dunlin/types/string.h"

namespace dunlin {
namespace {

/// The length of its text, without writing that.
size_t decimal_length(int64_t number) {
  size_t length = number < 0 ? 2 : 1;
  while ((number /= 10) != 0) ++length;
  return length;
}

size_t counted_size(const Entry& entry) {
  if (!entry.is<String>()) return entry.element_count();
  if (!entry.holds_bare_string()) return entry.string_size();
  const Element value = entry.string();
  return value.is_integer() ? decimal_length(value.integer()) : value.bytes().size();
}

}  // namespace

void SizeHistograms::adjust(const Entry& entry, int64_t change) {
  const size_t type = std::to_underlying(entry.type());
  if (type >= kTypes) return;
  const size_t size = counted_size(entry);
  const size_t bin = std::bit_width(size);
  if (bin >= bins_.size()) [[unlikely]]
    bins_.resize(bin + 1);
  bins_[bin][type] += change;
  totals_[type] += change * static_cast<int64_t>(size);
}

bool SizeHistograms::operator==(const SizeHistograms& other) const {
  const auto row = [](const SizeHistograms& of, size_t bin) {
    return bin < of.bins_.size() ? of.bins_[bin] : ByType{};
  };
  for (size_t bin = 0; bin < std::max(bin_count(), other.bin_count()); ++bin) {
    if (row(*this, bin) != row(other, bin)) return false;
  }
  return totals_ == other.totals_;
}

void KeySizes::add(const Entry& entry) {
  if (entry.may_change_size()) {
    hold_open(entry);
  } else {
    closed_.add(entry);
  }
}

void KeySizes::remove(const Entry& entry) {
  if (auto* const place = std::ranges::find(open_, &entry); place != open_.end()) {
    *std::shift_left(place, open_.end(), 1) = nullptr;
  } else {
    closed_.remove(entry);
  }
}

void KeySizes::open(const Entry& entry) {
  remove(entry);
  hold_open(entry);
}

void KeySizes::hold_open(const Entry& entry) {
  const Entry* oldest = &entry;
  for (const Entry*& place : open_) std::swap(place, oldest);
  if (oldest) closed_.add(*oldest);
}

void KeySizes::moved(const Entry* from, const Entry* to) { std::ranges::replace(open_, from, to); }

SizeHistograms KeySizes::histograms() const {
  SizeHistograms all = closed_;
  for (const Entry* entry : open_) {
    if (entry) all.add(*entry);
  }
  return all;
}

}  // namespace dunlin
