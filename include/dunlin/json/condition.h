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
  /// Fails if it is too large. One that is malformed matches nothing, as in Redis.
  static Result<Pattern> compile(std::string_view text);

  bool is_found_in(std::string_view text) const;
  /// The instructions of its program: at worst, a search runs each for every byte.
  size_t size() const;

 private:
  std::shared_ptr<const re2::RE2> compiled_;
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
