#include "dunlin/base/version.h"

#include <fmt/format.h>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"

namespace dunlin {

std::string_view dunlin_version() { return DUNLIN_VERSION; }

std::optional<RedisVersion> RedisVersion::parse(std::string_view text) {
  RedisVersion version{};
  const std::vector<std::string_view> words = split(text, '.');
  if (words.size() != version.parts.size()) return std::nullopt;
  for (size_t i = 0; i < words.size(); ++i) {
    const int64_t part = parse_integer(words[i]).value_or(-1);
    if (part < 0 || part > UINT8_MAX) return std::nullopt;
    version.parts[i] = static_cast<uint8_t>(part);
  }
  return version;
}

RedisVersion RedisVersion::compatible() { return *parse(kCompatibleVersion); }

std::string RedisVersion::text() const { return fmt::format("{}.{}.{}", parts[0], parts[1], parts[2]); }

uint32_t RedisVersion::number() const {
  return uint32_t{parts[0]} << 16 | uint32_t{parts[1]} << 8 | parts[2];
}

}  // namespace dunlin
