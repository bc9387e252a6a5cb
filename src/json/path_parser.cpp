#include <algorithm>
#include <charconv>

#include "dunlin/json/builder.h"
#include "dunlin/json/condition.h"
#include "dunlin/json/parse.h"
#include "dunlin/json/path.h"

namespace dunlin::json {
namespace {

/// Limits on the memory and the stack that a path can take.
constexpr size_t kMostParts = 200'000;
constexpr size_t kMostPatterns = 64;
constexpr size_t kDeepestFilter = 8;
constexpr size_t kDeepestParenthesis = 64;
constexpr ErrorText kTooComplex{"ERR the path is too complex"};

constexpr std::pair<std::string_view, Condition::Test> kOperators[] = {
    {"==", Condition::Test::kEqual},       {"!=", Condition::Test::kNotEqual},
    {"<=", Condition::Test::kLessOrEqual}, {">=", Condition::Test::kGreaterOrEqual},
    {"=~", Condition::Test::kMatches},     {"<", Condition::Test::kLess},
    {">", Condition::Test::kGreater}};

bool is_name_character(char c) {
  return static_cast<uint8_t>(c) > ' ' && !std::string_view(".[]()*?,'\"\\=!<>&|").contains(c);
}

bool selects_one(const Segment& segment) {
  return !segment.descends && (std::holds_alternative<std::string>(segment.selector) ||
                               std::holds_alternative<int64_t>(segment.selector));
}

/// Recursive descent. White space may stand between any two tokens.
class PathParser {
 public:
  using Selector = decltype(Segment::selector);

  explicit PathParser(std::string_view text) : text_(text), rest_(text) {}

  Result<std::vector<Segment>> read_path(bool is_legacy) {
    std::vector<Segment> segments;
    if (text_ == ".") return segments;
    if (!is_legacy) {
      take("$");
    } else if (!sees(".") && !sees("[")) {
      segments.push_back({.selector = DUNLIN_TRY(read_after_dot())});
    }
    DUNLIN_TRY(read_segments(segments));
    if (!rest_.empty()) return expected("'.' or '['");
    return segments;
  }

  bool has_patterns() const { return patterns_ > 0; }

 private:
  Error expected(std::string_view what) const {
    return Error::format("ERR invalid path: expected {} at position {}", what, text_.size() - rest_.size());
  }
  Status count_part() { return ++parts_ <= kMostParts ? Status() : kTooComplex; }

  bool sees(std::string_view token) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
    return rest_.starts_with(token);
  }
  bool sees_quote() { return sees("'") || sees("\""); }
  bool take(std::string_view token) {
    const bool is_there = sees(token);
    if (is_there) rest_.remove_prefix(token.size());
    return is_there;
  }
  std::string_view take_while(auto test) {
    const auto size = static_cast<size_t>(std::ranges::find_if_not(rest_, test) - rest_.begin());
    return std::exchange(rest_, rest_.substr(size)).substr(0, size);
  }

  Status read_segments(std::vector<Segment>& segments) {
    while (sees(".") || sees("[")) {
      DUNLIN_TRY(count_part());
      const bool descends = take("..");
      if (!descends) take(".");
      segments.push_back({.selector = DUNLIN_TRY(read_after_dot()), .descends = descends});
    }
    return {};
  }

  Result<Selector> read_after_dot() {
    if (take("*")) return Selector(Segment::All());
    if (take("[")) {
      Selector selector = DUNLIN_TRY(read_in_brackets());
      if (!take("]")) return expected("']'");
      return selector;
    }
    const std::string_view name = take_while(is_name_character);
    if (name.empty()) return expected("a name, '*' or '['");
    return Selector(std::string(name));
  }

  Result<Selector> read_in_brackets() {
    if (take("*")) return Selector(Segment::All());
    if (take("?")) return read_filter();
    if (sees_quote()) return read_names();
    const std::optional<int64_t> first = read_integer();
    if (take(":")) return read_slice(first.value_or(0));
    if (!first) return expected("a quoted name, an index, a slice, '*' or '?'");
    if (!sees(",")) return Selector(*first);
    Segment::Indexes indexes = {*first};
    while (take(",")) {
      DUNLIN_TRY(count_part());
      const std::optional<int64_t> index = read_integer();
      if (!index) return expected("an index");
      indexes.push_back(*index);
    }
    return Selector(std::move(indexes));
  }

  Result<Selector> read_names() {
    Segment::Names names;
    do {
      DUNLIN_TRY(count_part());
      names.push_back(DUNLIN_TRY(read_quoted()));
    } while (take(","));
    return names.size() == 1 ? Selector(std::move(names[0])) : Selector(std::move(names));
  }

  Result<Selector> read_slice(int64_t start) {
    Segment::Slice slice{.start = start, .end = read_integer().value_or(INT64_MAX)};
    if (take(":")) slice.step = read_integer().value_or(1);
    if (slice.step <= 0) return expected("a step above 0");
    return Selector(slice);
  }

  /// One beyond 64 bits is beyond any array too, so the nearest will do.
  std::optional<int64_t> read_integer() {
    int64_t number = sees("-") ? INT64_MIN : INT64_MAX;
    const char* end = std::from_chars(rest_.begin(), rest_.end(), number).ptr;
    if (end == rest_.begin()) return std::nullopt;
    rest_ = {end, rest_.end()};
    return number;
  }

  /// A backslash escapes a quote or a backslash. Any other stays, for the sake of regular expressions.
  Result<std::string> read_quoted() {
    if (!sees_quote()) return expected("a quoted name");
    std::string text;
    size_t at = 1;
    for (; at < rest_.size() && rest_[at] != rest_[0]; ++at) {
      if (rest_[at] == '\\' && at + 1 < rest_.size() && std::string_view("\\'\"").contains(rest_[at + 1]))
        ++at;
      text += rest_[at];
    }
    rest_.remove_prefix(at);
    if (rest_.empty()) return expected("a closing quote");
    rest_.remove_prefix(1);
    return text;
  }

  Result<Selector> read_filter() {
    if (++filters_ > kDeepestFilter) return kTooComplex;
    Condition condition = DUNLIN_TRY(read_joined(Condition::Test::kAny));
    --filters_;
    return Selector(std::make_shared<const Condition>(std::move(condition)));
  }

  /// `||` joins what `&&` has joined.
  Result<Condition> read_joined(Condition::Test join) {
    const bool is_any = join == Condition::Test::kAny;
    Condition joined{.test = join};
    do {
      joined.parts.push_back(DUNLIN_TRY(is_any ? read_joined(Condition::Test::kAll) : read_test()));
    } while (take(is_any ? "||" : "&&"));
    return std::move(joined.parts.size() == 1 ? joined.parts[0] : joined);
  }

  Result<Condition> read_test() {
    DUNLIN_TRY(count_part());
    if (take("(")) {
      if (++parentheses_ > kDeepestParenthesis) return kTooComplex;
      Condition inner = DUNLIN_TRY(read_joined(Condition::Test::kAny));
      --parentheses_;
      if (!take(")")) return expected("an operator or ')'");
      return inner;
    }
    Condition condition;
    condition.left = DUNLIN_TRY(read_operand());
    const auto* found = std::ranges::find_if(kOperators, [&](const auto& each) { return take(each.first); });
    if (found == std::end(kOperators)) return condition;
    condition.test = found->second;
    condition.right = DUNLIN_TRY(read_operand());
    if (condition.test != Condition::Test::kMatches || condition.right.literal.empty()) return condition;
    if (++patterns_ > kMostPatterns) return kTooComplex;
    const Value literal(condition.right.literal.data());
    if (literal.kind() != Kind::kString) return condition;
    pattern_weight_ += Pattern::weigh(literal.string());
    if (pattern_weight_ > Pattern::kMaxWeight) return Pattern::kTooLarge;
    condition.pattern = DUNLIN_TRY(Pattern::compile(literal.string()));
    return condition;
  }

  Result<Operand> read_operand() {
    Operand operand;
    if (const bool is_current = take("@"); is_current || take("$")) {
      operand.source = is_current ? Operand::Source::kCurrent : Operand::Source::kRoot;
      DUNLIN_TRY(read_segments(operand.path));
      return operand;
    }
    Buffer literal;
    if (sees_quote()) {
      Builder(literal).string(DUNLIN_TRY(read_quoted()));
    } else {
      const auto parsed =
          parse_text(take_while([](char c) { return c == '.' || is_name_character(c); }), literal);
      if (!parsed || parsed->is_container())
        return expected("'@', '$', a string, a number, true, false or null");
    }
    operand.literal = literal.view();
    return operand;
  }

  std::string_view text_;
  std::string_view rest_;
  size_t parts_ = 0;
  size_t patterns_ = 0;
  size_t pattern_weight_ = 0;
  size_t filters_ = 0;
  size_t parentheses_ = 0;
};

}  // namespace

Result<Path> Path::parse(std::string_view text) {
  if (!is_utf8(text)) return Error("ERR invalid path: it is not UTF-8");
  if (text.size() > INT32_MAX) return kTooComplex;
  Path path;
  path.is_legacy_ = text != "$" && !text.starts_with("$.") && !text.starts_with("$[");
  PathParser parser(text);
  path.segments_ = DUNLIN_TRY(parser.read_path(path.is_legacy_));
  path.is_definite_ = std::ranges::all_of(path.segments_, selects_one);
  path.has_patterns_ = parser.has_patterns();
  return path;
}

Path Path::parent() const {
  assert(!is_root());
  Path path = *this;
  path.segments_.pop_back();
  path.is_definite_ = std::ranges::all_of(path.segments_, selects_one);
  return path;
}

}  // namespace dunlin::json
