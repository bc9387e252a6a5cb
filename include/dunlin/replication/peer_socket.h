#pragma once

#include <sys/socket.h>

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/result.h"
#include "dunlin/net/event_loop.h"
#include "dunlin/net/tls.h"
#include "dunlin/replication/settings.h"

namespace dunlin {

struct SocketAddress {
  sockaddr_storage bytes;
  socklen_t size;
};

/// May take long, so it is for the Background.
Result<std::vector<SocketAddress>> resolve(const HostAndPort& peer);
/// Answers at once, and fails unless the host is an IP address.
Result<std::vector<SocketAddress>> parse_address(const HostAndPort& peer);

/// A replica's socket until the stream starts: every read and write of the handshake and the transfer goes
/// through it. What it was not asked for stays with the socket or its TlsStream, and only await_input()
/// blocks.
class PeerSocket {
 public:
  /// Starts connecting, from the address `source` unless that is empty, and with `tls` unless that is null.
  static Result<std::unique_ptr<PeerSocket>> connect(EventLoop& loop, const SocketAddress& address,
                                                     const std::string& source, const Tls* tls);
  PeerSocket(EventLoop& loop, FileDescriptor socket, const Tls* tls);

  /// Calls `on_ready` from now on: when connecting has ended, and then whenever there is input. It may
  /// destroy the socket.
  void watch(std::function<void()> on_ready) { on_ready_ = std::move(on_ready); }
  /// Tells how connecting ended.
  Status finish_connecting();
  /// For short requests, which fit the system's buffer.
  Status send(std::string_view bytes);
  /// 0 if nothing has arrived. The end of the input is an error.
  Result<size_t> receive(std::span<char> into);
  /// The next line that is not empty, without its line break; empty if it is not whole yet.
  Result<std::string> receive_line();
  void await_input(int millis) const;
  /// Since connecting started or input last arrived.
  int64_t silent_seconds() const;
  FileDescriptor release();
  /// Null for a plain connection.
  std::unique_ptr<TlsStream> release_tls() { return std::move(tls_); }

 private:
  void on_event();
  void watch_for_tls();

  FileDescriptor socket_;
  std::unique_ptr<TlsStream> tls_;
  std::optional<Poller> poller_;
  std::function<void()> on_ready_;
  std::string line_;
  int64_t heard_nanos_;
};

}  // namespace dunlin
