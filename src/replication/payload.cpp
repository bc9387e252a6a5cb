#include "dunlin/replication/payload.h"

#include <algorithm>

#include "dunlin/base/bytes.h"
#include "dunlin/base/number_text.h"

namespace dunlin {

Result<Payload> Payload::announced_by(std::string_view header) {
  constexpr std::string_view kMarkTag = "$EOF:";
  constexpr size_t kMarkSize = 40;
  if (header.starts_with('-'))
    return Error::format("The primary gave up the full sync: {}", header.substr(1));
  Payload payload;
  if (header.starts_with(kMarkTag) && header.size() == kMarkTag.size() + kMarkSize) {
    payload.mark_ = header.substr(kMarkTag.size());
  } else if (header.starts_with('$')) {
    payload.size_ = parse_unsigned(header.substr(1));
  }
  if (payload.mark_.empty() && payload.size_.value_or(0) == 0)
    return Error::format("The primary sent '{}', which announces no RDB", header);
  return payload;
}

Result<std::string_view> Payload::receive(OutgoingConnection& socket) {
  constexpr size_t kBufferSize = 256 * 1024;
  if (is_whole_) return std::string_view();
  buffer_.resize(kBufferSize);
  copy_bytes(held_, buffer_.data());
  std::span<char> room = std::span(buffer_).subspan(held_.size());
  if (size_) room = room.first(std::min<uint64_t>(room.size(), *size_ - received_));
  const auto got = socket.receive(room);
  if (!got) return Error::format("The primary's RDB broke off: {}", got.error().message());
  received_ += *got;
  const std::string_view bytes(buffer_.data(), held_.size() + *got);
  held_ = bytes.substr(bytes.size() - std::min(bytes.size(), mark_.size()));
  is_whole_ = size_ ? received_ == *size_ : held_ == mark_;
  return bytes.substr(0, bytes.size() - held_.size());
}

}  // namespace dunlin
