#pragma once

#include <functional>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/net/event_loop.h"

namespace dunlin {

/// A socket that listens, and the loop's watch on it.
class ListeningSocket {
 public:
  /// `on_waiting` is called for as long as a connection waits to be accepted.
  ListeningSocket(EventLoop& loop, FileDescriptor socket, std::function<void(ListeningSocket&)> on_waiting);
  ListeningSocket(const ListeningSocket&) = delete;
  ListeningSocket& operator=(const ListeningSocket&) = delete;

  int descriptor() const { return socket_.get(); }

  /// Not open if no connection waits, or if the system has no descriptor or memory for it. In that case the
  /// connection stays and would keep the loop spinning, so the watch pauses for a moment.
  FileDescriptor accept();
  /// Whether the last accept() failed for such a lack.
  bool is_starved() const { return is_starved_; }

 private:
  FileDescriptor socket_;
  Poller poller_;
  Timer end_of_pause_;
  bool is_starved_ = false;
};

}  // namespace dunlin
