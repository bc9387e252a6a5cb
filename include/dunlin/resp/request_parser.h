#pragma once

#include <cstdint>
#include <forward_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace dunlin {

/// A request's words, the command's name first.
using Args = std::span<const std::string_view>;

/// Collects the arguments of one or more requests. They view the input, except those of inline requests,
/// whose unquoted text is kept here.
struct ArgumentList {
  std::vector<std::string_view> views;
  std::forward_list<std::vector<std::string>> unquoted;

  void clear() {
    views.clear();
    unquoted.clear();
  }
};

struct RequestLimits {
  int64_t max_bulk_size = int64_t{512} << 20;
  /// Until then a request has at most 10 arguments of 16 KiB.
  bool authenticated = true;
};

/// Where the bytes of the argument that is arriving lie in its request. Empty until its length is known.
struct AwaitedArgument {
  size_t begin = 0;
  size_t end = 0;
};

/// Reads requests, as RESP arrays or inline, from one connection. It copies nothing and allocates nothing
/// for a length that was only announced.
class RequestParser {
 public:
  static constexpr size_t kMaxInlineSize = 64 * 1024;

  enum class Outcome { kComplete, kIncomplete, kInvalid };
  struct Parsed {
    Outcome outcome;
    /// The bytes of a complete request, which may have no arguments.
    size_t size = 0;
  };

  /// Reads the request at the start of `input`, adding to `arguments` only if it is complete.
  /// After kIncomplete, pass the same bytes with more behind them (those are not read again), or reset().
  Parsed parse(std::string_view input, RequestLimits limits, ArgumentList& arguments);
  void reset() { checked_ = 0; }
  /// After kIncomplete; otherwise empty.
  AwaitedArgument awaited() const { return checked_ == 0 ? AwaitedArgument() : awaited_; }

  /// What to tell the client after kInvalid.
  std::string error() const;

 private:
  struct Header;

  Parsed parse_inline(std::string_view input, ArgumentList& arguments);
  Parsed parse_array(std::string_view input, RequestLimits limits, std::vector<std::string_view>& views);
  template <class OnArgument>
  Parsed parse_bulks(std::string_view input, size_t at, int64_t count, RequestLimits limits,
                     OnArgument on_argument);
  Parsed invalid(const char* problem);

  /// Where an incomplete request's next argument starts (0: no such request), and how many it lacks.
  size_t checked_ = 0;
  int64_t missing_ = 0;
  AwaitedArgument awaited_;
  const char* problem_ = "";
  char unexpected_ = 0;
};

}  // namespace dunlin
