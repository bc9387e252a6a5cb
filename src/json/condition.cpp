#include "dunlin/json/condition.h"

#include <re2/re2.h>

#include <compare>

namespace dunlin::json {
namespace {

/// For the program and its caches. With less, RE2 gets slower but still answers.
constexpr int64_t kPatternMemory = 2 << 20;
/// The limit above does not bound the syntax tree, in which `\pL` takes 5 kB.
constexpr size_t kLongestPattern = 32 * 1024;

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
  static constexpr ErrorText kTooLong{"ERR the regular expression is too large"};
  if (text.size() > kLongestPattern) return kTooLong;
  RE2::Options options;
  options.set_log_errors(false);
  options.set_never_capture(true);
  options.set_max_mem(kPatternMemory);
  Pattern pattern;
  pattern.compiled_ = std::make_shared<const RE2>(re2::StringPiece(text.data(), text.size()), options);
  const RE2::ErrorCode code = pattern.compiled_->error_code();
  if (code == RE2::ErrorPatternTooLarge || code == RE2::ErrorRepeatSize) return kTooLong;
  return pattern;
}

bool Pattern::is_found_in(std::string_view text) const {
  return compiled_->ok() && RE2::PartialMatch(re2::StringPiece(text.data(), text.size()), *compiled_);
}

size_t Pattern::size() const { return compiled_->ok() ? compiled_->ProgramSize() : 0; }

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
