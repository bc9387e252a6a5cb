#pragma once

#include "dunlin/net/outgoing_connection.h"

namespace dunlin {

/// Takes the RDB of a full sync off the socket, in either framing of FullSync, and not a byte more.
class Payload {
 public:
  /// `header` is the line before it.
  static Result<Payload> announced_by(std::string_view header);

  /// The next bytes, valid until the next call; none if it has to wait or is whole.
  Result<std::string_view> receive(OutgoingConnection& socket);
  bool is_whole() const { return is_whole_; }
  /// Empty with an end mark.
  std::optional<uint64_t> size() const { return size_; }
  uint64_t received() const { return received_; }

 private:
  std::optional<uint64_t> size_;
  std::string mark_;
  /// The last bytes that arrived, which may be the start of the mark.
  std::string held_;
  std::string buffer_;
  uint64_t received_ = 0;
  bool is_whole_ = false;
};

}  // namespace dunlin
