#include "dunlin/types/stream_id.h"

#include <charconv>

#include "dunlin/base/number_text.h"

namespace dunlin {

std::optional<StreamId> StreamId::parse(std::string_view text, uint64_t default_seq) {
  constexpr size_t kMaxLength = 127;
  if (text.size() > kMaxLength) return std::nullopt;
  const size_t dash = text.find('-');
  const auto time = parse_unsigned_leniently(text.substr(0, dash));
  const auto count =
      dash == std::string_view::npos ? default_seq : parse_unsigned_leniently(text.substr(dash + 1));
  if (!time || !count) return std::nullopt;
  return StreamId{*time, *count};
}

StreamIdText::StreamIdText(StreamId id) {
  char* end = std::to_chars(text_.data(), text_.data() + kMaxDigits, id.ms).ptr;
  *end++ = '-';
  size_ = static_cast<uint8_t>(std::to_chars(end, end + kMaxDigits, id.seq).ptr - text_.data());
}

}  // namespace dunlin
