#pragma once

#include <fmt/core.h>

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

}  // namespace dunlin
