#pragma once

#include <sys/types.h>
#include <sys/uio.h>

#include <memory>
#include <span>
#include <string>

#include "dunlin/base/result.h"

struct ssl_st;

namespace dunlin {

/// TLS over one non-blocking socket, which must outlive it. It queues no output of its own: what it reports
/// as sent is with the system. Results are those of a Transfer: a count of bytes, or a negated errno.
class TlsStream {
 public:
  /// Owns `session`.
  explicit TlsStream(ssl_st* session) : session_(session) {}

  /// Goes on with the handshake, as receive() also does. True once that is over.
  Result<bool> shake_hands();
  bool is_established() const;

  /// 0 at the end of the input.
  ssize_t receive(std::span<char> room);
  /// After a short count or -EAGAIN, the next call must start with the bytes that were not taken.
  ssize_t send(std::span<const iovec> parts);
  /// Destroying it will tell the peer nothing.
  void end_silently();

  /// receive() has more to tell, though the socket may not be readable.
  bool holds_input() const { return holds_input_; }
  /// receive() or the handshake can go on only when the socket is writable.
  bool awaits_room() const { return awaits_room_; }
  /// Why the handshake failed, or a result was -EPROTO.
  const std::string& failure() const { return failure_; }

 private:
  /// Tells the peer that the connection ends, if the socket takes that at once.
  struct CloseSession {
    void operator()(ssl_st* session) const;
  };

  ssize_t result_of_stop(int outcome, bool was_receiving);

  std::unique_ptr<ssl_st, CloseSession> session_;
  bool holds_input_ = false;
  bool awaits_room_ = false;
  std::string failure_;
};

/// The reason for OpenSSL's latest failure on this thread, which it then forgets.
std::string take_tls_error();

}  // namespace dunlin
