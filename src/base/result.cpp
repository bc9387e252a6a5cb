#include "dunlin/base/result.h"

#include <system_error>

namespace dunlin {

Error::Error(std::string message) : message_(std::move(message)) {}

Error::Error(ErrorText fixed) : message_(fixed.text) {}

Error Error::from_errno(std::string_view action, int code) {
  return format("{}: {}", action, std::generic_category().message(code));
}

}  // namespace dunlin
