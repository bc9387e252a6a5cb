#pragma once

#include <string_view>

#include "dunlin/base/result.h"
#include "dunlin/base/text.h"

/// Errors that several command families reply with. The others stand beside their handlers.
namespace dunlin::errors {

inline constexpr ErrorText kSyntax{"ERR syntax error"};
inline constexpr ErrorText kWrongType{"WRONGTYPE Operation against a key holding the wrong kind of value"};
inline constexpr ErrorText kNotInteger{"ERR value is not an integer or out of range"};
inline constexpr ErrorText kNotFloat{"ERR value is not a valid float"};
inline constexpr ErrorText kNotPositive{"ERR value is out of range, must be positive"};
inline constexpr ErrorText kOverflow{"ERR increment or decrement would overflow"};
inline constexpr ErrorText kNotFinite{"ERR increment would produce NaN or Infinity"};
inline constexpr ErrorText kNoSuchKey{"ERR no such key"};
inline constexpr ErrorText kStringTooLong{"ERR string exceeds maximum allowed size (proto-max-bulk-len)"};
inline constexpr ErrorText kNoSuchDatabase{"ERR DB index is out of range"};
inline constexpr ErrorText kOutOfMemory{"OOM command not allowed when used memory > 'maxmemory'."};

inline Error wrong_arity(std::string_view command) {
  return Error::format("ERR wrong number of arguments for '{}' command", command);
}

inline Error bad_subcommand(std::string_view command, std::string_view subcommand) {
  return Error::format("ERR unknown subcommand or wrong number of arguments for '{}'. Try {} HELP.",
                       subcommand.substr(0, 128), to_upper(command));
}

}  // namespace dunlin::errors
