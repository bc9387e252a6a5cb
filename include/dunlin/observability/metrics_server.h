#pragma once

#include <list>
#include <optional>
#include <string>

#include "dunlin/base/clock.h"
#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/net/listening_socket.h"

namespace dunlin {

struct MetricsPage;

/// Serves the MetricsPage over HTTP at `metrics-port`, one request a connection.
class MetricsServer {
 public:
  using Parts = Uses<Clock, Config, EngineEvents>;

  MetricsServer(const Parts& parts, const MetricsPage& page, EventLoop& loop);

 private:
  struct Scrape {
    FileDescriptor descriptor;
    std::optional<Poller> poller;
    UnixMillis deadline = 0;
    std::string request;
    /// What is still to be sent; empty until the request is whole.
    std::string response;
  };

  Status listen();
  void accept_from(ListeningSocket& listener);
  /// These return false once the connection is to be closed.
  bool receive(Scrape& scrape) const;
  static bool send(Scrape& scrape);
  std::string respond_to(std::string_view request) const;

  Parts parts_;
  const MetricsPage& page_;
  EventLoop& loop_;
  int64_t port_ = 0;
  std::string addresses_ = "127.0.0.1";
  std::list<ListeningSocket> listening_;
  /// The oldest first.
  std::list<Scrape> scrapes_;
  Listener<void()> on_tick_;
  Listeners listeners_;
};

}  // namespace dunlin
