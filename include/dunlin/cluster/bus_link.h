#pragma once

#include <memory>
#include <optional>
#include <string>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/membership/node.h"
#include "dunlin/net/event_loop.h"
#include "dunlin/net/tls_stream.h"
#include "dunlin/resp/output_buffer.h"

namespace dunlin::cluster {

/// One connection of the bus, plain or with TLS: its socket and its buffers. After an error it must be
/// closed.
class BusLink {
 public:
  /// It takes output at once, and holds that until it has a socket.
  explicit BusLink(UnixMillis now) : created(now), last_packet(now) {}

  /// The socket may still be connecting.
  void attach(EventLoop& loop, FileDescriptor socket, std::unique_ptr<TlsStream> tls,
              Poller::Callback on_ready);
  /// -1 while it has none.
  int descriptor() const { return socket_.get(); }
  bool awaits_room() const { return awaits_room_; }

  /// Adds to `input` some of what has arrived. Call it whenever the socket is ready, since TLS does its own
  /// sending here too.
  Status receive(bool is_readable);
  /// Sends what the system takes, and asks to be called back when it takes more.
  Status flush();
  size_t memory_usage() const { return sizeof *this + input.capacity() + output.memory_usage(); }

  std::string input;
  OutputBuffer output;
  UnixMillis created;
  UnixMillis last_packet;
  /// It is on the list of those to flush.
  bool is_listed = false;
  /// Set if it is to be closed at the next flush, for this reason.
  std::optional<Error> fault;

 private:
  Result<size_t> outcome_of(ssize_t result, std::string_view action) const;

  FileDescriptor socket_;
  std::unique_ptr<TlsStream> tls_;
  std::optional<Poller> poller_;
  bool has_been_ready_ = false;
  bool awaits_room_ = false;
};

}  // namespace dunlin::cluster
