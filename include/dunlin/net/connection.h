#pragma once

#include <optional>
#include <vector>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/parts.h"
#include "dunlin/net/event_loop.h"
#include "dunlin/net/input_buffer.h"
#include "dunlin/net/tls_stream.h"
#include "dunlin/resp/request_parser.h"

namespace dunlin {

class Connection;

/// The connections that need the next turn's attention. Each is on a list at most once.
struct Agenda {
  /// To receive from and to execute.
  std::vector<Connection*> incoming;
  /// To send to, or to close.
  std::vector<Connection*> outgoing;
};

/// A client's socket and buffers. Readiness only puts it on the Agenda; a Turn does the work.
class Connection final : public Link {
 public:
  using Parts = Client::Parts;

  Connection(const Parts& parts, EventLoop& loop, Agenda& agenda, FileDescriptor socket,
             std::unique_ptr<TlsStream> stream);

  void wake() override {
    if (!std::exchange(is_outgoing, true)) agenda_.outgoing.push_back(this);
  }
  /// Asks for a turn at receiving and executing.
  void schedule() {
    if (!std::exchange(is_incoming, true)) agenda_.incoming.push_back(this);
  }

  /// Whether it can execute without receiving more.
  bool has_work() const { return has_unparsed && client.is_ready(); }
  /// Null for a plain connection.
  TlsStream* tls() const { return tls_.get(); }
  /// Input that has left the socket, so that no poll reports it, and has not reached `input`.
  bool holds_tls_input() const { return tls_ && tls_->holds_input(); }
  /// Makes the next parse start over, because requests that were parsed ahead did not run.
  void unparse() {
    parser.reset();
    has_unparsed = true;
  }

  /// Whether to hear when the socket takes more output.
  void await_writable(bool waiting);
  /// Call it after receiving. In the middle of a very long argument, the socket then counts as readable only
  /// when a good part of the rest is there, instead of for each packet. That takes `may_raise`.
  void update_low_water_mark(bool may_raise) {
    if (input.detached() || low_water_mark_ != 1) [[unlikely]]
      move_low_water_mark(may_raise);
  }
  bool awaits_writable() const { return awaits_writable_; }
  bool is_open() const { return socket_.is_open(); }
  void close_socket();

  bool peer_is_gone() const override;
  const std::string& peer_address() const override;
  const std::string& local_address() const override;
  bool is_unix_socket() const override;
  bool uses_tls() const override { return tls_ != nullptr; }
  bool is_local() const override;
  int descriptor() const override { return socket_.get(); }
  size_t input_size() const override { return input.size(); }
  size_t input_capacity() const override { return input.capacity(); }
  AwaitedArgument awaited_argument() const override {
    return input.detached() ? input.detached()->as_sent(parser.awaited()) : parser.awaited();
  }
  int64_t send_now(const OutputBuffer& output) override;
  int64_t receive_now(std::span<char> room) override;
  void hand_over() override;

  bool is_incoming = false;
  bool is_outgoing = false;
  bool readable = false;
  /// The input may hold a whole request.
  bool has_unparsed = false;
  InputBuffer input;
  RequestParser parser;

 private:
  struct LocalEnd {
    std::string address;
    bool is_unix;
  };

  const LocalEnd& local_end() const;
  void move_low_water_mark(bool may_raise);

  Agenda& agenda_;
  /// Each from the first time that somebody asks, since asking the system takes longer than most commands.
  mutable std::string peer_address_;
  mutable std::unique_ptr<LocalEnd> local_end_;
  bool awaits_writable_ = false;
  int low_water_mark_ = 1;
  FileDescriptor socket_;
  std::unique_ptr<TlsStream> tls_;
  std::optional<Poller> poller_;

 public:
  /// Last, since making and destroying it calls back into the Link.
  Client client;
};

}  // namespace dunlin
