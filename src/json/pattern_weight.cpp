// RE2 limits the size of a program, but not the time to make it. It takes 0.1 ms or more to parse each `\pL`,
// and time in the square of the optional parts, of which `a{0,1000}` has a thousand. So a pattern is weighed
// before RE2 sees it. Only the syntax that decides what a repetition applies to matters here.

#include <algorithm>
#include <charconv>
#include <numeric>
#include <optional>

#include "dunlin/json/condition.h"

namespace dunlin::json {
namespace {

constexpr size_t kUnicodeClassWeight = 128;
constexpr size_t kRepetitionWeight = 4;

class PatternScale {
 public:
  explicit PatternScale(std::string_view text) : rest_(text) {}

  size_t weigh() {
    while (!rest_.empty() && groups_.back() <= Pattern::kMaxWeight) read_part();
    return std::reduce(groups_.begin(), groups_.end());
  }

 private:
  bool take(std::string_view token) {
    const bool is_there = rest_.starts_with(token);
    if (is_there) rest_.remove_prefix(token.size());
    return is_there;
  }
  /// Goes past `end`, or else to the end of the text, and tells how many bytes were before that.
  size_t skip_past(std::string_view end) {
    const size_t size = std::min(rest_.find(end), rest_.size());
    rest_.remove_prefix(size);
    take(end);
    return size;
  }

  void add(size_t weight) {
    last_ = weight;
    groups_.back() += weight;
  }
  void repeat(size_t count) {
    groups_.back() -= last_;
    add((last_ + kRepetitionWeight) * count);
  }

  void read_part() {
    if (take("\\Q")) {
      if (const size_t size = skip_past("\\E"); size > 0) {
        add(size - 1);
        add(1);
      }
    } else if (take("(")) {
      open_group();
    } else if (groups_.size() > 1 && take(")")) {
      const size_t inner = groups_.back();
      groups_.pop_back();
      add(inner + 1);
    } else if (take("[")) {
      add(read_class());
    } else if (take("?") || take("*") || take("+")) {
      repeat(1);
    } else if (const auto count = read_count()) {
      repeat(*count);
    } else {
      add(read_character());
    }
  }

  /// `(?i)` is no group: a repetition after it applies to what is before it.
  void open_group() {
    if (take("?")) {
      rest_.remove_prefix(std::min(rest_.find_first_not_of("imsU-"), rest_.size()));
      if (take(")")) return;
    }
    groups_.push_back(0);
    last_ = 0;
  }

  size_t read_class() {
    size_t weight = 1;
    take("^");
    take("]");
    while (!rest_.empty() && !take("]")) {
      if (rest_.starts_with("[:") && rest_.substr(0, sizeof "[:^xdigit:]").contains(":]")) {
        skip_past(":]");
      } else {
        weight += read_character() - 1;
      }
    }
    return weight;
  }

  size_t read_character() {
    const bool is_class = take("\\p") || take("\\P");
    const bool has_operand = is_class || take("\\x");
    if (has_operand && take("{")) {
      skip_past("}");
    } else {
      take("\\");
      rest_.remove_prefix(std::min<size_t>(1, rest_.size()));
    }
    return is_class ? kUnicodeClassWeight : 1;
  }

  /// The higher number of `{2}`, `{2,}` or `{2,5}`, and at least 1. Any other brace stands for itself.
  std::optional<size_t> read_count() {
    const std::string_view before = rest_;
    uint16_t highest = 1;
    const auto read_number = [&] {
      uint16_t number = UINT16_MAX;
      const char* end = std::from_chars(rest_.begin(), rest_.end(), number).ptr;
      if (end == rest_.begin()) return false;
      rest_ = {end, rest_.end()};
      highest = std::max(highest, number);
      return true;
    };
    if (take("{") && read_number()) {
      if (take(",")) read_number();
      if (take("}")) return highest;
    }
    rest_ = before;
    return std::nullopt;
  }

  std::string_view rest_;
  /// The weight so far of the whole pattern, and of each group that is open.
  std::vector<size_t> groups_ = {0};
  /// Of the part that a repetition would apply to.
  size_t last_ = 0;
};

}  // namespace

size_t Pattern::weigh(std::string_view text) {
  return text.size() > kMaxWeight ? text.size() : std::max(text.size(), PatternScale(text).weigh());
}

}  // namespace dunlin::json
