#pragma once

#include <functional>
#include <list>
#include <memory>
#include <string>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/net/listening_socket.h"

namespace dunlin {

class Client;
class Tls;
class TlsStream;
struct Endpoint;

/// What protected mode decides.
bool shuts_out(const Endpoint& peer, bool protected_mode, bool requires_password);

/// Listens where the settings say, and decides which connections to let in.
class Acceptor {
 public:
  using Parts = Uses<ClientList, Config, EngineEvents, InfoSources, ServerState>;

  /// Makes a client of a socket. The stream is null for a plain connection.
  using Adopt = std::function<Client&(FileDescriptor, std::unique_ptr<TlsStream>)>;

  Acceptor(const Parts& parts, EventLoop& loop, Tls& tls, Adopt adopt);

  /// For serving without the loop.
  void accept_waiting();

  /// Stops listening and removes the Unix socket's file.
  void close();

  int port() const { return static_cast<int>(port_); }
  /// The links that the cluster bus may need. They count against `maxclients`, which bounds the open files.
  void reserve_for_bus(size_t links) { bus_links_ = links; }

 private:
  void add_settings();
  void add_info();
  Status start();
  Status listen_on_port(std::list<ListeningSocket>& listeners, int64_t port);
  Status listen_again(bool for_tls, const char* problem);
  Status fit_open_file_limit(bool may_lower);
  void add_listener(std::list<ListeningSocket>& listeners, FileDescriptor socket);
  void accept_from(ListeningSocket& listener, bool with_tls);
  void admit(FileDescriptor socket, bool with_tls);
  /// A client that expects TLS is not sent the error, which it could not read.
  void refuse(const FileDescriptor& socket, std::string_view error, bool with_tls);
  void refuse_without_descriptors(ListeningSocket& listener, bool with_tls);
  /// Once a second at most.
  void warn_of_refusal(std::string_view reason);

  Parts parts_;
  EventLoop& loop_;
  Tls& tls_;
  Adopt adopt_;

  int64_t port_ = 6379;
  std::string addresses_ = "* -::*";
  std::string unix_path_;
  std::string unix_group_;
  int64_t unix_permissions_ = 0;
  int64_t backlog_ = 511;
  int64_t keepalive_seconds_ = 300;
  int64_t max_clients_ = 10'000;
  size_t bus_links_ = 0;
  bool protected_mode_ = true;

  std::list<ListeningSocket> tcp_listeners_;
  std::list<ListeningSocket> tls_listeners_;
  std::list<ListeningSocket> unix_listeners_;
  /// Given up when descriptors run out, to accept a connection and tell it so.
  FileDescriptor spare_;
  int64_t last_refusal_warning_ = 0;
  uint64_t accepted_ = 0;
  uint64_t rejected_ = 0;
  Listeners listeners_;
};

}  // namespace dunlin
