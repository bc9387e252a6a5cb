#pragma once

#include <functional>
#include <optional>
#include <span>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/result.h"
#include "dunlin/net/address.h"
#include "dunlin/net/event_loop.h"
#include "dunlin/net/tls.h"

namespace dunlin {

/// A connection that this server opens to another, plain or with TLS. What it was not asked for stays with
/// the socket or its TlsStream, so that another reader can take over. Only the await functions block.
class OutgoingConnection {
 public:
  /// Starts connecting, from the address `source` unless that is empty, and with `tls` unless that is null.
  /// Without a `loop` its owner must wait by itself.
  static Result<std::unique_ptr<OutgoingConnection>> connect(EventLoop* loop, const SocketAddress& address,
                                                             const std::string& source, const Tls* tls);
  OutgoingConnection(EventLoop* loop, FileDescriptor socket, const Tls* tls);

  /// Calls `on_ready` from now on: when connecting has ended, and then whenever there is input. It may
  /// destroy the socket.
  void watch(std::function<void()> on_ready) { on_ready_ = std::move(on_ready); }
  /// Tells how connecting ended.
  Status finish_connecting();
  /// How many bytes the system took; 0 if it has no room.
  Result<size_t> send_some(std::string_view bytes);
  /// For short requests, which fit the system's buffer.
  Status send(std::string_view bytes);
  /// 0 if nothing has arrived. The end of the input is an error.
  Result<size_t> receive(std::span<char> into);
  /// The next line that is not empty, without its line break; empty if it is not whole yet.
  Result<std::string> receive_line();
  /// False if the time ran out. An error or a hang-up ends the wait too. Connecting ends with room.
  bool await_input(int millis) const;
  bool await_room(int millis) const;
  /// For one without a loop: waits until it is connected, through the TLS handshake if there is one.
  bool await_connection(int millis);
  /// Since connecting started or input last arrived.
  int64_t silent_seconds() const;
  FileDescriptor release();
  /// Null for a plain connection.
  std::unique_ptr<TlsStream> release_tls() { return std::move(tls_); }

 private:
  bool await(short event, int millis) const;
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
