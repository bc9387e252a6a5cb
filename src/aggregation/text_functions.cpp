// As in Redis, these count bytes and know only ASCII's letter case.

#include <algorithm>
#include <bitset>
#include <cmath>

#include "dunlin/aggregation/functions.h"
#include "dunlin/base/text.h"

namespace dunlin::aggregation {
namespace {

template <std::string (*kConvert)(std::string_view)>
Result<Value> change_case(const FunctionCall& call) {
  return call[0].text() ? Value(kConvert(*call[0].text())) : Value::null();
}

/// A negative offset counts from the end, and a negative count leaves out that many bytes at the end.
Result<Value> substring(const FunctionCall& call) {
  if (!call[0].text()) return Error("Invalid type for substr. Expected string");
  const auto place_in = [](std::string_view text, double place) {
    const auto size = static_cast<double>(text.size());
    place = std::trunc(place);
    return static_cast<size_t>(std::clamp(place < 0 ? size + place : place, 0.0, size));
  };
  std::string_view text = *call[0].text();
  text.remove_prefix(place_in(text, DUNLIN_TRY(call.number(1))));
  return Value(text.substr(0, place_in(text, DUNLIN_TRY(call.number(2)))));
}

Result<Value> format_text(const FunctionCall& call) {
  const std::string_view pattern = DUNLIN_TRY(call.text(0));
  std::string text;
  size_t next = 1;
  for (size_t at = 0; at < pattern.size(); ++at) {
    if (pattern[at] != '%') {
      text += pattern[at];
    } else if (++at == pattern.size()) {
      return Error("Bad format string!");
    } else if (pattern[at] == '%') {
      text += '%';
    } else if (next == call.size()) {
      return Error("Not enough arguments for format");
    } else if (pattern[at] == 's') {
      const Value& value = call[next++];
      text += value.is_nothing() ? "(null)" : value.to_text();
    } else {
      return Error("Unknown format specifier passed");
    }
    if (text.size() > kMaxComputedSize) return kComputedTooMuch;
  }
  return Value(std::move(text));
}

class ByteSet {
 public:
  explicit ByteSet(std::string_view bytes) {
    for (const char byte : bytes) members_.set(static_cast<uint8_t>(byte));
  }
  bool operator()(char byte) const { return members_[static_cast<uint8_t>(byte)]; }

 private:
  std::bitset<256> members_;
};

/// Splits at any byte of the second argument, trims those of the third, and drops empty parts.
Result<Value> split_text(const FunctionCall& call) {
  std::string_view rest = DUNLIN_TRY(call.text(0));
  const ByteSet is_separator(call.size() > 1 ? DUNLIN_TRY(call.text(1)) : ",");
  const ByteSet is_padding(call.size() > 2 ? DUNLIN_TRY(call.text(2)) : " ");
  Value::List parts;
  while (!rest.empty()) {
    std::string_view part(rest.begin(), std::ranges::find_if(rest, is_separator));
    rest.remove_prefix(std::min(part.size() + 1, rest.size()));
    while (!part.empty() && is_padding(part.front())) part.remove_prefix(1);
    while (!part.empty() && is_padding(part.back())) part.remove_suffix(1);
    if (!part.empty()) parts.emplace_back(part);
    if (parts.size() * sizeof(Value) > kMaxComputedSize) return kComputedTooMuch;
  }
  return Value(std::move(parts));
}

/// Counts overlapping occurrences too, in linear time, by the method of Knuth, Morris and Pratt.
size_t count_occurrences(std::string_view text, std::string_view part) {
  if (part.empty()) return text.size() + 1;
  if (part.size() > text.size()) return 0;
  // border[n] is the longest proper prefix of the first n bytes of `part` that also ends them.
  std::vector<uint32_t> border(part.size() + 1);
  const auto extend = [&](uint32_t matched, char byte) {
    while (matched > 0 && (matched == part.size() || part[matched] != byte)) matched = border[matched];
    return part[matched] == byte ? matched + 1 : 0;
  };
  for (size_t n = 1; n < part.size(); ++n) border[n + 1] = extend(border[n], part[n]);
  size_t count = 0;
  uint32_t matched = 0;
  for (const char byte : text) {
    matched = extend(matched, byte);
    if (matched == part.size()) ++count;
  }
  return count;
}

Result<Value> contains_text(const FunctionCall& call) {
  const std::string_view text = DUNLIN_TRY(call.text(0));
  return Value(static_cast<double>(count_occurrences(text, DUNLIN_TRY(call.text(1)))));
}

Result<Value> starts_with_text(const FunctionCall& call) {
  const std::string_view text = DUNLIN_TRY(call.text(0));
  return Value::of_truth(text.starts_with(DUNLIN_TRY(call.text(1))));
}

Result<Value> text_length(const FunctionCall& call) {
  return Value(static_cast<double>(DUNLIN_TRY(call.text(0)).size()));
}

Result<Value> convert_to_text(const FunctionCall& call) { return Value(call[0].to_text()); }

Result<Value> list_matched_terms(const FunctionCall& call) {
  constexpr double kMaxTerms = 100;
  const double asked = call.size() > 0 ? call[0].to_number().value_or(0) : 0;
  const auto limit = static_cast<size_t>(asked >= 1 && asked < kMaxTerms ? asked : kMaxTerms);
  const auto terms = call.facts.matched_terms;
  if (terms.empty()) return Value::null();
  Value::List list;
  for (const std::string& term : terms.first(std::min(limit, terms.size()))) list.emplace_back(term);
  return Value(std::move(list));
}

constexpr Function kTextFunctions[] = {
    {"lower", 1, 1, change_case<to_lower>},
    {"upper", 1, 1, change_case<to_upper>},
    {"substr", 3, 3, substring},
    {"format", 1, UINT16_MAX, format_text},
    {"split", 1, 3, split_text},
    {"contains", 2, 2, contains_text},
    {"startswith", 2, 2, starts_with_text},
    {"strlen", 1, 1, text_length},
    {"to_str", 1, 1, convert_to_text},
    {"matched_terms", 0, 1, list_matched_terms},
};

}  // namespace

std::span<const Function> text_functions() { return kTextFunctions; }

}  // namespace dunlin::aggregation
