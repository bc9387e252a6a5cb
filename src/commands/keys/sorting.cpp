#include "dunlin/commands/keys/sorting.h"

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdlib>
#include <cstring>

#include "dunlin/base/bytes.h"

namespace dunlin {
namespace {

/// Requires a text from Sorter::keep().
const char* c_string(std::string_view kept) { return kept.data(); }

/// More lenient than other commands: leading space is fine, no text at all is 0, and a zero byte ends it.
std::optional<double> parse_weight(const char* text) {
  char* end = nullptr;
  errno = 0;
  const double value = std::strtod(text, &end);
  if (*end != '\0' || errno == ERANGE || std::isnan(value)) return std::nullopt;
  return value;
}

}  // namespace

void Sorter::add(Element element) { items_.push_back({.element = keep(element), .arrival = items_.size()}); }

bool Sorter::weigh(Item& item, Element weight) {
  if (weights_ == Weights::kNumbers) {
    if (const auto integer = weight.to_integer()) {
      item.number = static_cast<double>(*integer);
      return true;
    }
  }
  const bool is_own = !weight.is_integer() && weight.bytes().data() == item.element.data();
  item.text = is_own ? item.element : keep(weight);
  if (weights_ != Weights::kNumbers) return true;
  const auto number = parse_weight(c_string(*item.text));
  item.number = number.value_or(0);
  return number.has_value();
}

void Sorter::forget_arrival() {
  std::ranges::sort(items_, {}, &Item::element);
  for (size_t i = 0; i < items_.size(); ++i) items_[i].arrival = i;
}

void Sorter::sort(bool descending, size_t first, size_t count) {
  const auto precedes = [&](const Item& a, const Item& b) {
    const int order = descending ? compare(b, a) : compare(a, b);
    return order != 0 ? order < 0 : a.arrival < b.arrival;
  };
  const auto begin = items_.begin() + static_cast<ptrdiff_t>(first);
  const auto end = begin + static_cast<ptrdiff_t>(count);
  std::nth_element(items_.begin(), end, items_.end(), precedes);
  if (first > 0) std::nth_element(items_.begin(), begin, end, precedes);
  std::sort(begin, end, precedes);
  items_.resize(first + count);
  items_.erase(items_.begin(), items_.begin() + static_cast<ptrdiff_t>(first));
}

std::string_view Sorter::keep(Element element) {
  NumberText scratch;
  const std::string_view text = element.text(scratch);
  auto* const copy = static_cast<char*>(copies_.allocate(text.size() + 1, 1));
  *copy_bytes(text, copy) = '\0';
  return {copy, text.size()};
}

int Sorter::compare(const Item& a, const Item& b) const {
  if (weights_ == Weights::kNumbers) {
    if (a.number != b.number) return a.number < b.number ? -1 : 1;
    return a.element.compare(b.element);
  }
  if (!a.text || !b.text) return static_cast<int>(a.text.has_value()) - static_cast<int>(b.text.has_value());
  return weights_ == Weights::kBytes ? a.text->compare(*b.text)
                                     : std::strcoll(c_string(*a.text), c_string(*b.text));
}

}  // namespace dunlin
