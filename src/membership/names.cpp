#include "dunlin/membership/names.h"

#include <algorithm>

#include "dunlin/base/text.h"

namespace dunlin::cluster {
namespace {

bool is_id_character(char c) { return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z'); }

bool is_alphanumeric_or(std::string_view text, std::string_view others) {
  return std::ranges::all_of(text,
                             [&](char c) { return is_id_character(to_lower(c)) || others.contains(c); });
}

}  // namespace

std::optional<NodeId> NodeId::parse(std::string_view text) {
  if (text.size() != kSize || !std::ranges::all_of(text, is_id_character)) return std::nullopt;
  NodeId id;
  text.copy(id.text_.data(), kSize);
  return id;
}

NodeId NodeId::draw(Random& random) {
  NodeId id;
  for (char& digit : id.text_) digit = "0123456789abcdef"[random.below(16)];
  return id;
}

bool is_valid_ip_text(std::string_view text) {
  return text.size() <= kLongestIp && is_alphanumeric_or(text, ".:-_%");
}

bool is_valid_hostname(std::string_view text) {
  return text.size() <= kLongestName && is_alphanumeric_or(text, ".-");
}

bool is_valid_human_name(std::string_view text) {
  return text.size() <= kLongestName && std::ranges::all_of(text, [](char c) {
           return static_cast<uint8_t>(c) >= 0x80 || is_alphanumeric_or({&c, 1}, ".-_/");
         });
}

}  // namespace dunlin::cluster
