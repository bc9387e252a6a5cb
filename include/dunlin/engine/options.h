#pragma once

#include <cassert>
#include <string_view>
#include <utility>

#include "dunlin/engine/call.h"

namespace dunlin {

/// A cursor over the options of a call, which may come in any order and be repeated:
///
///     Options options(call, 3);
///     while (options.next()) {
///       options.flag("REPLACE", replaces);
///       if (options.take("COUNT", 1)) count = DUNLIN_TRY(options.integer());
///     }
///     DUNLIN_TRY(options.finish());
///
/// Only the word at the cursor can be taken, so the first bad word of a request decides its error.
class Options {
 public:
  Options(const Call& call, size_t first) : call_(call), position_(first) {}

  /// False at the end of the request, or if nothing was taken since the last time.
  bool next() { return std::exchange(round_start_, position_) != position_ && left() > 0; }
  /// A syntax error if a word is left.
  Status finish() const { return left() == 0 ? Status() : errors::kSyntax; }

  /// Moves past `keyword`, if it is at the cursor and at least `operands` words follow it.
  bool take(std::string_view keyword, size_t operands = 0) {
    const bool is_there = left() > operands && call_.is(position_, keyword);
    if (is_there) ++position_;
    return is_there;
  }
  void flag(std::string_view keyword, bool& given) { given = take(keyword) || given; }

  /// These take the next `count` operands, or one. They require that those are there.
  size_t index(size_t count = 1) {
    assert(count <= left());
    return std::exchange(position_, position_ + count);
  }
  std::string_view text() { return call_.arg(index()); }
  Result<int64_t> integer(ErrorText problem = errors::kNotInteger) { return call_.integer(index(), problem); }
  Result<int64_t> integer_between(int64_t min, int64_t max, ErrorText problem) {
    return call_.integer_between(index(), min, max, problem);
  }
  Result<double> real(ErrorText problem) { return call_.real(index(), problem); }

  /// The words from the cursor on, and the index of the first.
  size_t left() const { return call_.size() - position_; }
  Args rest() const { return call_.args(position_); }
  size_t position() const { return position_; }

 private:
  const Call& call_;
  size_t position_;
  size_t round_start_ = SIZE_MAX;
};

}  // namespace dunlin
