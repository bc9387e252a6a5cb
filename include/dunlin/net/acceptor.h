#pragma once

#include <functional>
#include <list>
#include <string>
#include <vector>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"
#include "dunlin/net/event_loop.h"

namespace dunlin {

class Engine;

/// Listens where the settings say, and decides which connections to let in.
class Acceptor {
 public:
  Acceptor(Engine& engine, EventLoop& loop, std::function<void(FileDescriptor)> on_accepted);

  /// For serving without the loop.
  std::vector<int> descriptors() const;
  void accept_from(int listener);

  /// Stops listening and removes the Unix socket's file.
  void close();

  int port() const { return static_cast<int>(port_); }

 private:
  struct Listener {
    FileDescriptor socket;
    Poller poller;
  };

  void add_settings();
  void add_info();
  Status start();
  Status listen_on_port();
  Status fit_open_file_limit(bool may_lower);
  void add_listener(std::list<Listener>& listeners, FileDescriptor socket);
  void admit(FileDescriptor socket);
  void refuse(const FileDescriptor& socket, std::string_view error);
  void refuse_without_descriptors(int listener);
  /// Once a second at most.
  void warn_of_refusal(std::string_view reason);

  Engine& engine_;
  EventLoop& loop_;
  std::function<void(FileDescriptor)> on_accepted_;

  int64_t port_ = 6379;
  std::string addresses_ = "* -::*";
  std::string unix_path_;
  int64_t unix_permissions_ = 0;
  int64_t backlog_ = 511;
  int64_t keepalive_seconds_ = 300;
  int64_t max_clients_ = 10'000;
  bool protected_mode_ = true;

  std::list<Listener> tcp_listeners_;
  std::list<Listener> unix_listeners_;
  /// Given up when descriptors run out, to accept and refuse the connection that would keep the loop
  /// spinning.
  FileDescriptor spare_;
  int64_t last_refusal_warning_ = 0;
  uint64_t accepted_ = 0;
  uint64_t rejected_ = 0;
  Listeners listeners_;
};

}  // namespace dunlin
