#pragma once

#include <memory>
#include <string>
#include <vector>

#include "dunlin/json/path.h"

namespace re2 {
class RE2;
}

namespace dunlin::json {

/// A regular expression. RE2 never backtracks, so a search takes time in proportion to the text.
class Pattern {
 public:
  /// Of one pattern, and of all those in a path together.
  static constexpr size_t kMaxWeight = 32 * 1024;
  static constexpr ErrorText kTooLarge{"ERR the regular expression is too large"};

  /// What compiling it may cost: its length with the repetitions written out, and more for Unicode classes.
  static size_t weigh(std::string_view text);
  /// Fails if it is too large. One that is malformed matches nothing, as in Redis.
  static Result<Pattern> compile(std::string_view text);

  bool is_found_in(std::string_view text) const;
  /// The instructions of its program, or its weight if that is more: at worst, a search runs each for every
  /// byte.
  size_t size() const;

 private:
  std::shared_ptr<const re2::RE2> compiled_;
  size_t weight_ = 0;
};

/// One side of a comparison.
struct Operand {
  enum class Source : uint8_t { kLiteral, kCurrent, kRoot };

  Source source = Source::kLiteral;
  /// A flat scalar.
  std::string literal;
  std::vector<Segment> path;
};

/// What a filter asks of a value.
struct Condition {
  enum class Test : uint8_t {
    kAny,
    kAll,
    kExists,
    kEqual,
    kNotEqual,
    kLess,
    kLessOrEqual,
    kGreater,
    kGreaterOrEqual,
    kMatches,
  };

  Test test = Test::kExists;
  /// For kAny and kAll.
  std::vector<Condition> parts;
  Operand left;
  Operand right;
  /// For kMatches with a literal string.
  std::optional<Pattern> pattern;
};

/// For the tests from kEqual to kGreaterOrEqual. Numbers compare by value, strings by their bytes, and
/// containers only for equality. Values of different kinds are just unequal.
bool compare(Condition::Test test, Value left, Value right);

}  // namespace dunlin::json
