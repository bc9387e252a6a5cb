#pragma once

#include <fmt/format.h>

#include <expected>
#include <string>
#include <string_view>
#include <utility>

namespace dunlin {

/// A fixed message, for errors that are declared as constants.
struct ErrorText {
  std::string_view text;
};

/// Why an operation failed. A message meant for a client starts with its code: "ERR ...", "WRONGTYPE ...".
class Error {
 public:
  [[gnu::cold]] explicit Error(std::string message);
  [[gnu::cold]] Error(ErrorText fixed);

  template <class... Args>
  [[gnu::cold]] static Error format(fmt::format_string<Args...> pattern, Args&&... args) {
    return Error(fmt::format(pattern, std::forward<Args>(args)...));
  }

  /// "`action`: <the system's text for `code`>".
  static Error from_errno(std::string_view action, int code);

  const std::string& message() const { return message_; }

 private:
  std::string message_;
};

/// A value or an Error. Unlike plain std::expected it converts from an Error: `return other.error();`.
template <class T>
class [[nodiscard]] Result : public std::expected<T, Error> {
  using Base = std::expected<T, Error>;

 public:
  using Base::Base;
  [[gnu::cold]] Result(Error error) : Base(std::unexpect, std::move(error)) {}
  [[gnu::cold]] Result(ErrorText fixed) : Base(std::unexpect, fixed) {}
};

/// Success (`return {};`) or an Error.
using Status = Result<void>;

namespace detail {
template <class T>
T value_of(Result<T>&& result) {
  return *std::move(result);
}
template <class Handle>
Handle value_of(Handle&& handle) {
  return std::forward<Handle>(handle);
}
}  // namespace detail

}  // namespace dunlin

/// The value of a Result, or else a return of its error from the enclosing function:
///
///     const int64_t count = DUNLIN_TRY(call.integer(2));
///
/// Anything else that tests false when it has an error(), such as a key of the wrong type, passes through
/// whole. It is a statement expression, which GCC and Clang both have.
#define DUNLIN_TRY(...) DUNLIN_TRY_AS(DUNLIN_TRY_NAME(__COUNTER__), __VA_ARGS__)
#define DUNLIN_TRY_NAME(number) DUNLIN_TRY_JOIN(outcome_, number)
#define DUNLIN_TRY_JOIN(first, second) first##second
// NOLINTBEGIN(bugprone-macro-parentheses): `outcome` is a name that is declared
#define DUNLIN_TRY_AS(outcome, ...)                 \
  __extension__({                                   \
    auto outcome = (__VA_ARGS__);                   \
    if (!outcome) [[unlikely]]                      \
      return outcome.error();                       \
    ::dunlin::detail::value_of(std::move(outcome)); \
  })
// NOLINTEND(bugprone-macro-parentheses)
