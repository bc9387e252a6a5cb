#include "dunlin/net/acceptor.h"

#include <fcntl.h>
#include <sys/socket.h>

#include <climits>
#include <tuple>

#include "dunlin/base/file_system.h"
#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/base/text.h"
#include "dunlin/config/config.h"
#include "dunlin/net/socket.h"
#include "dunlin/net/tls.h"

namespace dunlin {
namespace {

/// For listeners, files and the loop itself.
constexpr int64_t kReservedDescriptors = 32;
constexpr int kMaxAcceptsPerTurn = 256;
constexpr std::string_view kTooManyClients = "-ERR max number of clients reached\r\n";
constexpr std::string_view kTooManyWithBusLinks =
    "-ERR max number of clients + cluster connections reached\r\n";
constexpr std::string_view kProtectedMode =
    "-DENIED Redis is running in protected mode: no password is set for the default user, so only "
    "connections from "
    "the loopback interface are accepted. To connect from other machines, set a password, or make sure that "
    "the "
    "server cannot be reached from the internet and then turn protection off: send 'CONFIG SET "
    "protected-mode no' "
    "from this machine, or start the server with '--protected-mode no'.\r\n";

FileDescriptor open_spare() { return FileDescriptor(open("/dev/null", O_RDONLY | O_CLOEXEC)); }

}  // namespace

bool shuts_out(const Endpoint& peer, bool protected_mode, bool requires_password) {
  return protected_mode && !peer.is_local && !requires_password;
}

Acceptor::Acceptor(const Parts& parts, EventLoop& loop, Tls& tls, Adopt adopt)
    : parts_(parts), loop_(loop), tls_(tls), adopt_(std::move(adopt)), spare_(open_spare()) {
  add_settings();
  add_info();
  listeners_.add(parts.events.starting, [this] { return start(); }, StartOrder::kListening);
}

void Acceptor::add_settings() {
  Config& config = parts_.config;
  static constexpr auto kBadPort = "Unable to listen on this port. Check server logs.";
  static constexpr auto kBadAddress = "Failed to bind to specified addresses.";
  config.add({.name = "port",
              .value = bind_integer(port_, 0, 65535),
              .on_change = [this] { return listen_again(false, kBadPort); },
              .summary = "The TCP port; 0 for none."});
  config.add({.name = "tls-port",
              .value = bind_integer(tls_.settings.port, 0, 65535),
              .on_change =
                  [this] {
                    const Status applied = tls_.apply_change();
                    return applied ? listen_again(true, kBadPort) : applied;
                  },
              .summary = "The TCP port for TLS; 0 for none."});
  config.add(
      {.name = "bind",
       .value = bind_text(addresses_),
       .flags = kManyWords,
       .on_change =
           [this] {
             const Status plain = listen_again(false, kBadAddress);
             return plain ? listen_again(true, kBadAddress) : plain;
           },
       .summary = "The addresses to listen on. `*` and `::*` mean all; a leading `-` makes one optional."});
  config.add({.name = "unixsocket",
              .value = bind_text(unix_path_),
              .flags = kImmutable,
              .summary = "The path of a Unix socket to listen on."});
  config.add({.name = "unixsocketgroup",
              .value = bind_text(unix_group_),
              .flags = kImmutable,
              .summary = "The group that owns the Unix socket; empty for that of the process."});
  config.add({.name = "unixsocketperm",
              .value = bind_octal(unix_permissions_, 0777),
              .flags = kImmutable,
              .summary = "The Unix socket's permissions; 0 leaves them to the umask."});
  config.add({.name = "tcp-backlog",
              .value = bind_integer(backlog_, 0, INT_MAX),
              .flags = kImmutable,
              .summary = "How many connections may wait to be accepted."});
  config.add({.name = "tcp-keepalive",
              .value = bind_integer(keepalive_seconds_, 0, INT_MAX),
              .summary = "Seconds of silence after which a new connection's peer is probed; 0 for never."});
  config.add({.name = "maxclients",
              .value = bind_integer(max_clients_, 1, UINT_MAX),
              .on_change = [this] { return fit_open_file_limit(false); },
              .summary = "The most clients at once."});
  config.add({.name = "protected-mode",
              .value = bind_flag(protected_mode_),
              .summary = "Refuse other machines while the default user has no password."});
}

void Acceptor::add_info() {
  listeners_.add(parts_.info[InfoSection::kServer],
                 [this](InfoWriter& out) { out.add("tcp_port", port_ != 0 ? port_ : tls_.settings.port); });
  listeners_.add(parts_.info[InfoSection::kClients],
                 [this](InfoWriter& out) { out.add("maxclients", max_clients_); });
  listeners_.add(parts_.info[InfoSection::kStats], [this](InfoWriter& out) {
    out.add("total_connections_received", accepted_);
    out.add("rejected_connections", rejected_);
  });
  listeners_.add(parts_.events.reset_stats, [this] { accepted_ = rejected_ = 0; });
}

Status Acceptor::start() {
  DUNLIN_TRY(fit_open_file_limit(true));
  if (const Status loaded = tls_.reload(); !loaded)
    return Error::format("TLS cannot start. {}", loaded.error().message());
  for (const auto& [listeners, port, kind] :
       {std::tuple(&tcp_listeners_, port_, "tcp"), std::tuple(&tls_listeners_, tls_.settings.port, "tls")}) {
    if (const Status listening = listen_on_port(*listeners, port); !listening)
      return Error::format("{} {} ({}). {}", log_phrase::kPortIsBusy, port, kind,
                           listening.error().message());
  }
  if (!unix_path_.empty()) {
    auto socket = DUNLIN_TRY(listen_on_unix(unix_path_, unix_group_, static_cast<unsigned>(unix_permissions_),
                                            static_cast<int>(backlog_)));
    add_listener(unix_listeners_, std::move(socket));
  }
  if (tcp_listeners_.empty() && tls_listeners_.empty() && unix_listeners_.empty())
    return Error("There is nowhere to listen: set 'port', 'tls-port' or 'unixsocket'.");
  return {};
}

Status Acceptor::listen_on_port(std::list<ListeningSocket>& listeners, int64_t port) {
  listeners.clear();
  if (port == 0) return {};
  for (const std::string_view address : split(addresses_, ' ')) {
    auto socket = DUNLIN_TRY(listen_on_tcp(address, static_cast<int>(port), static_cast<int>(backlog_)));
    if (socket.is_open()) add_listener(listeners, std::move(socket));
  }
  return {};
}

Status Acceptor::listen_again(bool for_tls, const char* problem) {
  const Status listening =
      for_tls ? listen_on_port(tls_listeners_, tls_.settings.port) : listen_on_port(tcp_listeners_, port_);
  if (listening) return {};
  log::warning("{}", listening.error().message());
  return Error(problem);
}

Status Acceptor::fit_open_file_limit(bool may_lower) {
  const int64_t possible = raise_open_file_limit(max_clients_ + kReservedDescriptors) - kReservedDescriptors;
  if (possible >= max_clients_) return {};
  if (!may_lower || possible < 1) {
    return Error::format(
        "The operating system is not able to handle the specified number of clients, try with {}", possible);
  }
  log::warning(
      "The limit on open files allows only {} clients, so maxclients is lowered from {}. Raise 'ulimit -n' "
      "for more.",
      possible, max_clients_);
  max_clients_ = possible;
  return {};
}

void Acceptor::add_listener(std::list<ListeningSocket>& listeners, FileDescriptor socket) {
  const bool with_tls = &listeners == &tls_listeners_;
  listeners.emplace_back(loop_, std::move(socket),
                         [this, with_tls](ListeningSocket& listener) { accept_from(listener, with_tls); });
}

void Acceptor::accept_waiting() {
  for (auto* listeners : {&tcp_listeners_, &tls_listeners_, &unix_listeners_}) {
    for (ListeningSocket& listener : *listeners) accept_from(listener, listeners == &tls_listeners_);
  }
}

void Acceptor::accept_from(ListeningSocket& listener, bool with_tls) {
  if (!spare_.is_open()) spare_ = open_spare();
  for (int accepted = 0; accepted < kMaxAcceptsPerTurn; ++accepted) {
    FileDescriptor socket = listener.accept();
    if (!socket.is_open()) {
      if (listener.is_starved()) refuse_without_descriptors(listener, with_tls);
      return;
    }
    admit(std::move(socket), with_tls);
  }
}

void Acceptor::admit(FileDescriptor socket, bool with_tls) {
  const Endpoint peer = Endpoint::peer_of(socket.get());
  if (std::cmp_greater_equal(parts_.clients.size() + bus_links_, max_clients_)) {
    warn_of_refusal("maxclients is reached");
    refuse(socket, bus_links_ == 0 ? kTooManyClients : kTooManyWithBusLinks, with_tls);
    return;
  }
  const bool is_shut_out = shuts_out(peer, protected_mode_, parts_.state.requires_password);
  if (is_shut_out) log::verbose("Refused {}: protected mode", peer.text());
  if (is_shut_out && !with_tls) {
    refuse(socket, kProtectedMode, with_tls);
    return;
  }
  if (!peer.is_unix) tune_tcp(socket.get(), static_cast<int>(keepalive_seconds_));
  auto stream = with_tls ? tls_.open(socket.get(), TlsRole::kServer) : nullptr;
  TlsStream* const secured = stream.get();
  Client& client = adopt_(std::move(socket), std::move(stream));
  if (secured) tls_.log_in_by_certificate(*secured, client);
  if (is_shut_out) {  // the error follows the handshake, and no request runs
    client.output.append(kProtectedMode);
    client.close_after_reply();
    ++rejected_;
  } else {
    log::verbose("Accepted {}", peer.text());
    ++accepted_;
  }
}

void Acceptor::refuse(const FileDescriptor& socket, std::string_view error, bool with_tls) {
  // The connection is closed next, whether or not it took the error.
  if (!with_tls) std::ignore = send(socket.get(), error.data(), error.size(), MSG_NOSIGNAL);
  ++rejected_;
}

void Acceptor::refuse_without_descriptors(ListeningSocket& listener, bool with_tls) {
  spare_.close();
  FileDescriptor socket = listener.accept();
  const bool was_waiting = socket.is_open() || listener.is_starved();
  if (socket.is_open()) refuse(socket, kTooManyClients, with_tls);
  socket.close();  // the log needs the descriptor next
  if (was_waiting) warn_of_refusal("out of file descriptors. Raise 'ulimit -n'.");
  spare_ = open_spare();
}

void Acceptor::warn_of_refusal(std::string_view reason) {
  constexpr int64_t kWarningIntervalNanos = 1'000'000'000;
  if (monotonic_nanos() - last_refusal_warning_ < kWarningIntervalNanos) return;
  last_refusal_warning_ = monotonic_nanos();
  log::warning("Refusing connections: {}", reason);
}

void Acceptor::close() {
  if (const Status removed = unix_listeners_.empty() ? Status() : system_files().remove(unix_path_); !removed)
    log::warning("{}", removed.error().message());
  tcp_listeners_.clear();
  tls_listeners_.clear();
  unix_listeners_.clear();
}

}  // namespace dunlin
