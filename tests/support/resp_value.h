#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dunlin {

using Words = std::vector<std::string>;

/// Splits as redis-cli does, so `SET k "a b\n"` has three words.
Words words_of(std::string_view line);
std::string encode_request(const Words& words);

/// A decoded reply.
struct RespValue {
  /// Takes one whole reply off the front of `bytes`; empty, leaving them alone, if there is none yet.
  static std::optional<RespValue> take(std::string_view& bytes);

  /// The notation that tests compare:
  ///
  ///     +OK   -ERR text   42   'bulk'   nil   nil-array   [a, b]
  ///     RESP3:   {key: value}   ~[set]   >[push]   ,1.5   #t   (123   ='txt:verbatim'   nil
  std::string show() const;
  /// With its elements in order; with `group` 2, its pairs.
  RespValue sorted(size_t group = 1) const;
  /// The value of a key in a map, or in an array of keys and values. Throws if there is none.
  const RespValue& operator[](std::string_view key) const;

  int64_t integer() const { return std::stoll(text); }
  bool is_error() const { return kind == '-'; }
  bool operator==(const RespValue&) const = default;

  /// The type's first byte.
  char kind = 0;
  bool is_null = false;
  std::string text;
  /// A map's keys and values alternate.
  std::vector<RespValue> elements;
};

/// The value of a `name:value` line of INFO; empty if there is none.
std::string info_field(std::string_view info, std::string_view name);

}  // namespace dunlin
