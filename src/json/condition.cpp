#include "dunlin/json/condition.h"

#include <re2/re2.h>

#include <algorithm>
#include <compare>

namespace dunlin::json {
namespace {

/// For the program and its caches. With less, RE2 gets slower but still answers.
constexpr int64_t kPatternMemory = 2 << 20;

/// A long double holds every 64-bit integer exactly.
long double exactly(Value number) {
  return std::visit([](auto any) { return static_cast<long double>(any); }, number.number());
}

std::partial_ordering order_of(Value left, Value right) {
  if (left.is_number() && right.is_number()) return exactly(left) <=> exactly(right);
  if (left.kind() != right.kind() || left.is_container()) return std::partial_ordering::unordered;
  if (left.kind() == Kind::kString) return left.string() <=> right.string();
  return left.tag() <=> right.tag();
}

}  // namespace

Result<Pattern> Pattern::compile(std::string_view text) {
  Pattern pattern;
  pattern.weight_ = weigh(text);
  if (pattern.weight_ > kMaxWeight) return kTooLarge;
  RE2::Options options;
  options.set_log_errors(false);
  options.set_never_capture(true);
  options.set_max_mem(kPatternMemory);
  pattern.compiled_ = std::make_shared<const RE2>(re2::StringPiece(text.data(), text.size()), options);
  const RE2::ErrorCode code = pattern.compiled_->error_code();
  if (code == RE2::ErrorPatternTooLarge || code == RE2::ErrorRepeatSize) return kTooLarge;
  return pattern;
}

bool Pattern::is_found_in(std::string_view text) const {
  return compiled_->ok() && RE2::PartialMatch(re2::StringPiece(text.data(), text.size()), *compiled_);
}

size_t Pattern::size() const {
  return compiled_->ok() ? std::max<size_t>(compiled_->ProgramSize(), weight_) : 0;
}

bool compare(Condition::Test test, Value left, Value right) {
  using enum Condition::Test;
  const std::partial_ordering order = order_of(left, right);
  switch (test) {
    case kLess:
      return std::is_lt(order);
    case kLessOrEqual:
      return std::is_lteq(order);
    case kGreater:
      return std::is_gt(order);
    case kGreaterOrEqual:
      return std::is_gteq(order);
    default:
      return (left.is_container() ? left == right : std::is_eq(order)) == (test == kEqual);
  }
}

}  // namespace dunlin::json
