#pragma once

#include <sys/types.h>
#include <sys/uio.h>

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "dunlin/base/result.h"
#include "dunlin/net/tls_wire.h"

struct ssl_st;

namespace dunlin {

/// TLS over one non-blocking socket, which must outlive it. Results are those of a Transfer: a count of
/// bytes, or a negated errno.
///
/// It reports bytes as sent only when the system has all of their records. Until then they stay with the
/// caller, so output limits and closing after a reply need not know of the encrypted copy.
class TlsStream {
 public:
  /// The most that is encrypted ahead of the socket.
  static constexpr size_t kMaxEncrypted = 64 * 1024;

  /// Owns `session`. Throws std::bad_alloc if that is null.
  TlsStream(ssl_st* session, int socket);
  TlsStream(const TlsStream&) = delete;
  TlsStream& operator=(const TlsStream&) = delete;
  /// Tells the peer that the connection ends, if the socket takes that at once.
  ~TlsStream();

  /// Goes on with the handshake, as receive() also does. True once that is over.
  Result<bool> shake_hands();
  bool is_established() const;

  /// 0 at the end of the input.
  ssize_t receive(std::span<char> room);
  /// After a short count or -EAGAIN, the next call must start with the bytes that were not taken.
  ssize_t send(std::span<const iovec> parts);
  /// Destroying it will tell the peer nothing.
  void end_silently() { ends_silently_ = true; }

  /// As receive(), for a caller that has made the socket call itself, and got the first `received` bytes of
  /// `room`. Requires can_decrypt().
  ssize_t decrypt(std::span<char> room, size_t received);
  bool can_decrypt() const { return !holds_input_ && !awaits_room() && failure_.empty(); }
  /// The same for send(), in two steps: the caller sends what the first returns, and passes the result to the
  /// second. Requires can_encrypt().
  std::string_view encrypt(std::span<const iovec> parts);
  ssize_t finish_sending(ssize_t result);
  bool can_encrypt() const {
    return is_established() && encrypted_ == 0 && wire_.unsent().empty() && failure_.empty();
  }

  /// receive() has more to tell, though the socket may not be readable.
  bool holds_input() const { return holds_input_; }
  /// The protocol has something of its own to send. Call receive() or shake_hands() when the socket is
  /// writable.
  bool awaits_room() const { return encrypted_ == 0 && !wire_.unsent().empty(); }
  /// Why the handshake failed, or a result was -EPROTO.
  const std::string& failure() const { return failure_; }

  /// From the peer's certificate, if it showed one that was verified.
  std::vector<std::string> peer_common_names() const;
  std::vector<std::string> peer_uris() const;

  /// For the owner to call and clear when the first bytes after the handshake arrive.
  std::function<void()> on_first_input;

 private:
  struct FreeSession {
    void operator()(ssl_st* session) const;
  };

  ssize_t read_records(std::span<char> room);
  void write_records(std::span<const iovec> parts, size_t skipped);
  void flush_own_records();
  ssize_t result_of_stop(int outcome);

  TlsWire wire_;
  std::unique_ptr<ssl_st, FreeSession> session_;
  /// The caller's bytes that have been encrypted, and not yet reported as sent.
  size_t encrypted_ = 0;
  bool holds_input_ = false;
  bool ends_silently_ = false;
  std::string failure_;
};

/// The reason for OpenSSL's latest failure on this thread, which it then forgets.
std::string take_tls_error();

}  // namespace dunlin
