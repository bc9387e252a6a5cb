#include "dunlin/aggregation/value.h"

#include <fmt/format.h>

#include <cmath>

#include "dunlin/base/bytes.h"
#include "dunlin/base/number_text.h"

namespace dunlin::aggregation {
namespace {

/// NaN is the least, so that sorting has an order to go by.
int compare_numbers(double a, double b) {
  if (std::isnan(a) || std::isnan(b)) return int{std::isnan(b)} - int{std::isnan(a)};
  return int{a > b} - int{a < b};
}

int compare_lists(const Value::List& a, const Value::List& b) {
  for (size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    if (const int order = compare(a[i], b[i]); order != 0) return order;
  }
  return int{a.size() > b.size()} - int{a.size() < b.size()};
}

template <class Word>
void append_tagged(char tag, Word word, std::string& out) {
  char bytes[1 + sizeof word] = {tag};
  store(bytes + 1, word);
  out.append(bytes, sizeof bytes);
}

}  // namespace

Value Value::null() {
  Value value;
  value.held_ = Null();
  return value;
}

std::optional<double> Value::to_number() const {
  if (number()) return *number();
  return text() ? parse_double(*text()) : std::nullopt;
}

std::string Value::to_text() const {
  if (number()) return format_number(*number());
  return text() ? *text() : std::string();
}

bool Value::is_true() const {
  if (number()) return *number() != 0;
  if (text()) return !text()->empty();
  return list() && !list()->empty();
}

size_t Value::memory_usage() const {
  size_t bytes = sizeof(Value) + (text() ? text()->size() : 0);
  if (list()) {
    for (const Value& element : *list()) bytes += element.memory_usage();
  }
  return bytes;
}

std::string format_number(double number) {
  if (std::isnan(number)) return "nan";
  if (number >= -0x1p63 && number < 0x1p63 && number == std::trunc(number))
    return fmt::to_string(static_cast<int64_t>(number));
  return fmt::format("{:.12g}", number);
}

int compare(const Value& a, const Value& b) {
  if (a.is_nothing() || b.is_nothing()) return int{b.is_nothing()} - int{a.is_nothing()};
  if (a.text() && b.text()) return a.text()->compare(*b.text());
  if (a.list() && b.list()) return compare_lists(*a.list(), *b.list());
  if (a.list() || b.list()) return a.list() ? 1 : -1;
  const auto first = a.to_number();
  const auto second = b.to_number();
  return first && second ? compare_numbers(*first, *second) : a.to_text().compare(b.to_text());
}

void append_identity(const Value& value, std::string& out) {
  if (const double* number = value.number()) {
    // Adding zero turns -0 into 0.
    append_tagged('n', std::isnan(*number) ? double{NAN} : *number + 0.0, out);
  } else if (const std::string* text = value.text()) {
    append_tagged('t', static_cast<uint32_t>(text->size()), out);
    out += *text;
  } else if (const Value::List* list = value.list()) {
    append_tagged('l', static_cast<uint32_t>(list->size()), out);
    for (const Value& element : *list) append_identity(element, out);
  } else {
    out += '0';
  }
}

}  // namespace dunlin::aggregation
