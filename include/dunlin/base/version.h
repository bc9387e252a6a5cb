#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace dunlin {

std::string_view dunlin_version();

/// The version of Redis that Dunlin stands in for. Clients are told it unless `redis-version` names another.
inline constexpr std::string_view kCompatibleVersion = "7.4.1";

struct RedisVersion {
  /// "major.minor.patch", each from 0 to 255.
  static std::optional<RedisVersion> parse(std::string_view text);
  static RedisVersion compatible();

  std::string text() const;
  /// A byte for each part, as in 0x070401.
  uint32_t number() const;
  auto operator<=>(const RedisVersion&) const = default;

  std::array<uint8_t, 3> parts;
};

}  // namespace dunlin
