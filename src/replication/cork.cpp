#include "dunlin/replication/cork.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <tuple>
#include <utility>

namespace dunlin {
namespace {

void switch_tcp_option(int socket, int option, bool on) {
  const int value = on ? 1 : 0;
  // It fails on a Unix socket, which holds nothing back, and on a connection that is gone.
  std::ignore = setsockopt(socket, IPPROTO_TCP, option, &value, sizeof value);
}

}  // namespace

void Cork::turn(int socket, UnixMillis now, uint64_t commands, bool sends) {
  // With fewer there is little to save, and a client that takes turns with the server is no load.
  constexpr uint64_t kLeastSends = 3;
  constexpr uint64_t kLeastCommandsPerSend = 2;
  if (now != window_) {
    const bool is_busy = now == window_ + 1 && sends_ >= kLeastSends &&
                         commands - commands_before_ >= sends_ * kLeastCommandsPerSend;
    if (is_busy) {
      // Setting TCP_NODELAY once more sends what is held, and leaves the cork in.
      switch_tcp_option(socket, std::exchange(is_set_, true) ? TCP_NODELAY : TCP_CORK, true);
    } else {
      pull(socket);
    }
    window_ = now;
    commands_before_ = commands;
    sends_ = 0;
  }
  if (sends) ++sends_;
}

void Cork::pull(int socket) {
  if (std::exchange(is_set_, false)) switch_tcp_option(socket, TCP_CORK, false);
  window_ = 0;
}

}  // namespace dunlin
