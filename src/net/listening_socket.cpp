#include "dunlin/net/listening_socket.h"

#include <sys/socket.h>

#include <cerrno>
#include <utility>

namespace dunlin {

ListeningSocket::ListeningSocket(EventLoop& loop, FileDescriptor socket,
                                 std::function<void(ListeningSocket&)> on_waiting)
    : socket_(std::move(socket)),
      poller_(
          loop, socket_.get(),
          [this, notify = std::move(on_waiting)](bool /*readable*/, bool /*writable*/) { notify(*this); }),
      end_of_pause_(loop, [this] { poller_.want(true, false); }) {
  poller_.want(true, false);
}

FileDescriptor ListeningSocket::accept() {
  constexpr int64_t kPauseMillis = 100;
  const int accepted = accept4(socket_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
  is_starved_ = accepted < 0 && (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM);
  poller_.want(!is_starved_, false);
  if (is_starved_) end_of_pause_.start(kPauseMillis);
  return FileDescriptor(accepted);
}

}  // namespace dunlin
