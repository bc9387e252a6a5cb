#include "dunlin/observability/metrics_server.h"

#include <sys/socket.h>

#include <array>
#include <cerrno>

#include "dunlin/base/text.h"
#include "dunlin/config/config.h"
#include "dunlin/net/socket.h"
#include "dunlin/observability/metrics_page.h"

namespace dunlin {
namespace {

/// They come out of the descriptors that `maxclients` leaves over. One more closes the oldest.
constexpr size_t kMaxScrapes = 8;
constexpr int kScrapeBacklog = 32;
constexpr size_t kMaxHttpRequest = 8192;
constexpr int64_t kScrapeMillis = 10'000;

std::string http_response(std::string_view status, std::string_view body, bool sends_body = true) {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: {}\r\n"
      "Allow: GET, HEAD\r\nConnection: close\r\n\r\n{}",
      status, body.size(), sends_body ? body : "");
}

bool may_try_again(ssize_t result) { return result < 0 && (errno == EAGAIN || errno == EINTR); }

}  // namespace

MetricsServer::MetricsServer(const Parts& parts, const MetricsPage& page, EventLoop& loop)
    : parts_(parts), page_(page), loop_(loop), on_tick_(parts.events.tick, [this] {
        const UnixMillis now = parts_.clock.unix_millis();
        scrapes_.remove_if([now](const Scrape& scrape) { return scrape.deadline < now; });
        on_tick_.set_active(!scrapes_.empty());
      }) {
  const auto listen_again = [this] { return listen(); };
  parts.config.add({.name = "metrics-port",
                    .value = bind_integer(port_, 0, 65535),
                    .on_change = listen_again,
                    .summary = "The port that serves Prometheus's /metrics, with no password; 0 for none."});
  parts.config.add({.name = "metrics-bind",
                    .value = bind_text(addresses_),
                    .flags = kManyWords,
                    .on_change = listen_again,
                    .summary = "The addresses of `metrics-port`, written as for `bind`."});
  listeners_.add(parts.events.starting, listen_again, StartOrder::kListening);
}

Status MetricsServer::listen() {
  listening_.clear();
  if (port_ == 0) return {};
  for (const std::string_view address : split(addresses_, ' ')) {
    auto socket = listen_on_tcp(address, static_cast<int>(port_), kScrapeBacklog);
    if (!socket) return Error::format("Can't serve metrics. {}", socket.error().message());
    if (!socket->is_open()) continue;
    listening_.emplace_back(loop_, std::move(*socket), [this](ListeningSocket& each) { accept_from(each); });
  }
  return {};
}

void MetricsServer::accept_from(ListeningSocket& listener) {
  FileDescriptor socket = listener.accept();
  if (!socket.is_open()) return;
  if (scrapes_.size() == kMaxScrapes) scrapes_.pop_front();
  const auto scrape = scrapes_.emplace(scrapes_.end());
  scrape->descriptor = std::move(socket);
  scrape->deadline = parts_.clock.unix_millis() + kScrapeMillis;
  scrape->poller.emplace(loop_, scrape->descriptor.get(),
                         [this, scrape](bool /*readable*/, bool /*writable*/) {
                           if (!(scrape->response.empty() ? receive(*scrape) : send(*scrape)))
                             scrapes_.erase(scrape);
                         });
  scrape->poller->want(true, false);
  on_tick_.set_active(true);
}

bool MetricsServer::receive(Scrape& scrape) const {
  std::array<char, kMaxHttpRequest> chunk{};
  const ssize_t got = recv(scrape.descriptor.get(), chunk.data(), chunk.size(), 0);
  if (got <= 0) return may_try_again(got);
  scrape.request.append(chunk.data(), got);
  if (!scrape.request.contains("\n\r\n") && !scrape.request.contains("\n\n"))
    return scrape.request.size() < kMaxHttpRequest;
  scrape.response = respond_to(scrape.request);
  scrape.poller->want(false, true);
  return true;
}

bool MetricsServer::send(Scrape& scrape) {
  const ssize_t sent =
      ::send(scrape.descriptor.get(), scrape.response.data(), scrape.response.size(), MSG_NOSIGNAL);
  if (sent < 0) return may_try_again(sent);
  return !scrape.response.erase(0, sent).empty();
}

std::string MetricsServer::respond_to(std::string_view request) const {
  const std::vector<std::string_view> words = split(request.substr(0, request.find('\n')), ' ');
  if (words.size() != 3 || !words[2].starts_with("HTTP/1.")) return http_response("400 Bad Request", "");
  const bool is_get = words[0] == "GET";
  if (!is_get && words[0] != "HEAD") return http_response("405 Method Not Allowed", "");
  if (words[1].substr(0, words[1].find('?')) != "/metrics")
    return http_response("404 Not Found", "The metrics are at /metrics.\n", is_get);
  return http_response("200 OK", page_.render(), is_get);
}

}  // namespace dunlin
