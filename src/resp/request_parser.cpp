#include "dunlin/resp/request_parser.h"

#include <fmt/format.h>

#include <climits>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"

namespace dunlin {
namespace {

constexpr int64_t kMaxUnauthenticatedCount = 10;
constexpr int64_t kMaxUnauthenticatedSize = 16 * 1024;
constexpr const char* kNotBulk = "expected '$', got";

bool is_digit(char c) { return c >= '0' && c <= '9'; }

}  // namespace

/// A line such as "*3\r\n" or "$14\r\n".
struct RequestParser::Header {
  enum State { kRead, kPartial, kTooLong, kNotANumber };

  State state;
  int64_t number = 0;
  size_t end = 0;

  /// Nearly every header has one or two digits.
  [[gnu::always_inline]] static Header read(std::string_view input, size_t at) {
    if (input.size() - at >= 5 && input[at + 1] >= '1' && input[at + 1] <= '9') {
      const int64_t first = input[at + 1] - '0';
      if (input[at + 2] == '\r') return {kRead, first, at + 4};
      if (is_digit(input[at + 2]) && input[at + 3] == '\r')
        return {kRead, first * 10 + (input[at + 2] - '0'), at + 5};
    }
    return read_any(input, at);
  }

  static Header read_any(std::string_view input, size_t at) {
    const size_t line_end = input.find('\r', at);
    if (line_end == std::string_view::npos) return {input.size() - at > kMaxInlineSize ? kTooLong : kPartial};
    if (line_end + 2 > input.size()) return {kPartial};
    const auto number = line_end > at ? parse_integer(input.substr(at + 1, line_end - at - 1)) : std::nullopt;
    return number ? Header{kRead, *number, line_end + 2} : Header{kNotANumber};
  }
};

RequestParser::Parsed RequestParser::parse(std::string_view input, RequestLimits limits,
                                           ArgumentList& arguments) {
  if (input.empty()) return {Outcome::kIncomplete};
  if (input[0] != '*') return parse_inline(input, arguments);
  if (checked_ != 0) {
    const Parsed rest = parse_bulks(input, checked_, missing_, limits, [](std::string_view /*argument*/) {});
    if (rest.outcome != Outcome::kComplete) return rest;
  }
  const size_t before = arguments.views.size();
  const Parsed parsed = parse_array(input, limits, arguments.views);
  if (parsed.outcome != Outcome::kComplete) arguments.views.resize(before);
  return parsed;
}

std::string RequestParser::error() const {
  if (std::string_view(problem_) == kNotBulk)
    return fmt::format("ERR Protocol error: {} '{}'", problem_, unexpected_);
  return fmt::format("ERR Protocol error: {}", problem_);
}

RequestParser::Parsed RequestParser::parse_inline(std::string_view input, ArgumentList& arguments) {
  const size_t line_end = input.find('\n');
  if (line_end == std::string_view::npos) {
    return input.size() > kMaxInlineSize ? invalid("too big inline request") : Parsed{Outcome::kIncomplete};
  }
  auto words = split_words(input.substr(0, line_end));
  if (!words) return invalid("unbalanced quotes in request");
  const auto& kept = arguments.unquoted.emplace_front(std::move(*words));
  arguments.views.insert(arguments.views.end(), kept.begin(), kept.end());
  return {Outcome::kComplete, line_end + 1};
}

RequestParser::Parsed RequestParser::parse_array(std::string_view input, RequestLimits limits,
                                                 std::vector<std::string_view>& views) {
  const Header count = Header::read(input, 0);
  if (count.state == Header::kPartial) return {Outcome::kIncomplete};
  if (count.state == Header::kTooLong) return invalid("too big mbulk count string");
  if (count.state == Header::kNotANumber || count.number > INT_MAX)
    return invalid("invalid multibulk length");
  if (!limits.authenticated && count.number > kMaxUnauthenticatedCount) {
    return invalid("unauthenticated multibulk length");
  }
  return parse_bulks(input, count.end, count.number, limits, [&views](std::string_view argument) {
    views.emplace_back(argument.data(), argument.size());
  });
}

template <class OnArgument>
RequestParser::Parsed RequestParser::parse_bulks(std::string_view input, size_t at, int64_t count,
                                                 RequestLimits limits, OnArgument on_argument) {
  for (; count > 0; --count) {
    const Header size = Header::read(input, at);
    if (size.state == Header::kPartial) {
      awaited_ = {.begin = at, .end = at};
      break;
    }
    if (size.state == Header::kTooLong) return invalid("too big bulk count string");
    if (input[at] != '$') {
      unexpected_ = input[at];
      return invalid(kNotBulk);
    }
    if (size.state == Header::kNotANumber || size.number < 0 || size.number > limits.max_bulk_size) {
      return invalid("invalid bulk length");
    }
    if (!limits.authenticated && size.number > kMaxUnauthenticatedSize)
      return invalid("unauthenticated bulk length");
    const auto length = static_cast<size_t>(size.number);
    if (input.size() - size.end < length + 2) {
      awaited_ = {.begin = size.end, .end = size.end + length + 2};
      break;
    }
    on_argument(std::string_view(input.data() + size.end, length));
    at = size.end + length + 2;
  }
  checked_ = count > 0 ? at : 0;
  missing_ = count;
  return {count > 0 ? Outcome::kIncomplete : Outcome::kComplete, at};
}

RequestParser::Parsed RequestParser::invalid(const char* problem) {
  reset();
  problem_ = problem;
  return {Outcome::kInvalid};
}

}  // namespace dunlin
