#include "dunlin/cluster/bus.h"

#include <poll.h>

#include <algorithm>
#include <climits>

#include "dunlin/base/log.h"
#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/membership/bus_codec.h"
#include "dunlin/net/outgoing_connection.h"
#include "dunlin/net/socket.h"

namespace dunlin::cluster {
namespace {

/// A stranger is whoever has opened a link, and is no known node. It has no reason to send or be sent more
/// than a few heartbeats.
constexpr size_t kMostStrangers = 1024;
constexpr size_t kStrangerBufferBytes = 256 * 1024;
constexpr int64_t kShortestStrangerIdleMillis = 5000;
constexpr size_t kDefaultOutputLimit = size_t{1} << 30;
constexpr int kMostAcceptsAtOnce = 64;
/// A larger packet is shared by its receivers instead of copied.
constexpr size_t kMostCopiedBytes = 8 * 1024;

}  // namespace

Bus::Bus(const Parts& parts, const Settings& settings)
    : parts_(parts),
      settings_(settings),
      before_send_(parts.events.before_send, [this] { flush(); }, SendOrder::kStream) {}

void Bus::attach(EventLoop& loop, const Tls& tls) {
  loop_ = &loop;
  tls_ = &tls;
}

Status Bus::listen(int port) {
  if (!loop_) return {};
  port_ = port;
  addresses_ = parts_.config.text_of("bind");
  listeners_.clear();
  const auto backlog =
      static_cast<int>(parse_integer(parts_.config.text_of("tcp-backlog")).value_or(SOMAXCONN));
  bool is_exposed = false;
  for (const std::string_view address : split(addresses_, ' ')) {
    auto socket = DUNLIN_TRY(listen_on_tcp(address, port, backlog));
    if (!socket.is_open()) continue;
    is_exposed = is_exposed || !Endpoint::local_of(socket.get()).is_local;
    listeners_.emplace_back(*loop_, std::move(socket),
                            [this](ListeningSocket& listener) { accept_from(listener); });
  }
  if (listeners_.empty()) return Error("'bind' names no address for the cluster bus");
  if (is_exposed && !settings_.policy.bus_uses_tls) {
    log::warning(
        "The cluster bus listens beyond loopback on port {}, and has no authentication: whoever reaches that "
        "port can join the cluster and take its data. Set 'tls-cluster yes', or keep strangers out with "
        "'bind' or a firewall.",
        port);
  }
  return {};
}

void Bus::accept_from(ListeningSocket& listener) {
  for (int count = 0; count < kMostAcceptsAtOnce; ++count) {
    FileDescriptor socket = listener.accept();
    if (!socket.is_open()) break;
    tune_tcp(socket.get(), 0);
    links_[++last_id_] = std::make_shared<BusLink>(parts_.clock.unix_millis());
    attach_socket(last_id_, std::move(socket), TlsRole::kClusterServer);
  }
  if (links_.size() <= kMostStrangers) return;
  std::vector<LinkId> strangers;
  for (const auto& [id, link] : links_) {
    if (is_stranger(id)) strangers.push_back(id);
  }
  for (size_t oldest = 0; oldest + kMostStrangers < strangers.size(); ++oldest)
    lose(strangers[oldest], Error("too many strangers are connected"));
}

LinkId Bus::open(const Address& address) {
  const LinkId id = ++last_id_;
  if (!loop_) return id;
  const std::weak_ptr life = links_[id] = std::make_shared<BusLink>(parts_.clock.unix_millis());
  const HostAndPort peer{address.ip, address.bus_port};
  const auto found = std::make_shared<Result<std::vector<SocketAddress>>>(parse_address(peer));
  if (*found) {
    connect(id, *found);
    return id;
  }
  loop_->run_in(
      Lane::kResolving,
      [found, life, peer] {
        if (!life.expired()) *found = resolve(peer);
      },
      [this, found, life, id] {
        if (!life.expired()) connect(id, *found);
      });
  return id;
}

void Bus::connect(LinkId id, const Result<std::vector<SocketAddress>>& addresses) {
  BusLink& link = *links_.at(id);
  // A name may have addresses that do not work, so each attempt draws one.
  auto connection =
      addresses ? OutgoingConnection::connect(nullptr, (*addresses)[thread_random().below(addresses->size())],
                                              parts_.config.text_of("bind-source-addr"), nullptr)
                : addresses.error();
  if (connection) {
    attach_socket(id, (*connection)->release(), TlsRole::kClient);
  } else {
    link.fault = connection.error();
    flush_soon(id, link);
  }
}

void Bus::attach_socket(LinkId id, FileDescriptor socket, TlsRole role) {
  auto stream = tls_->settings.for_cluster ? tls_->open(socket.get(), role) : nullptr;
  links_.at(id)->attach(*loop_, std::move(socket), std::move(stream),
                        [this, id](bool is_readable, bool /*is_writable*/) { serve(id, is_readable); });
}

void Bus::send(std::span<const LinkId> links, const Message& message) {
  const auto packet = std::make_shared<const std::string>(encode(message));
  for (const LinkId id : links) {
    const auto found = links_.find(id);
    if (found == links_.end() || found->second->fault) continue;
    BusLink& link = *found->second;
    // The setting is applied at each tick, so that a burst may pass it. This is the bound in between.
    const size_t most =
        is_stranger(id) ? kStrangerBufferBytes : std::max(output_limit(id), kDefaultOutputLimit);
    if (link.output.size() > most || packet->size() > UINT32_MAX) {
      ++links_over_limit;
      link.fault = Error("too much waits to be sent");
    } else if (packet->size() > kMostCopiedBytes) {
      link.output.append_shared(packet, *packet);
    } else {
      link.output.append(*packet);
    }
    flush_soon(id, link);
  }
}

size_t Bus::output_limit(LinkId id) const {
  if (is_stranger(id)) return kStrangerBufferBytes;
  return settings_.link_output_limit != 0 ? settings_.link_output_limit : kDefaultOutputLimit;
}

void Bus::flush_soon(LinkId id, BusLink& link) {
  if (!std::exchange(link.is_listed, true)) unflushed_.push_back(id);
  before_send_.set_active(true);
  known_memory_.reset();
}

void Bus::flush() {
  before_send_.set_active(false);
  known_memory_.reset();
  for (const LinkId id : std::exchange(unflushed_, {})) {
    const auto found = links_.find(id);
    if (found == links_.end()) continue;
    found->second->is_listed = false;
    if (const Status flushed = found->second->flush(); !flushed) lose(id, flushed.error());
  }
}

void Bus::serve(LinkId id, bool is_readable) {
  const auto found = links_.find(id);
  if (found == links_.end()) return;
  const std::shared_ptr<BusLink> link = found->second;
  flush_soon(id, *link);
  const Status open = link->receive(is_readable);
  receiving();
  const Status whole = take_packets(id, *link);
  if (!whole && !is_stranger(id))
    log::warning("Node {} has sent what cannot be read: {}", membership_->node_of(id)->label(),
                 whole.error().message());
  if (!whole || !open) lose(id, whole ? open.error() : whole.error());
  received();
}

Status Bus::take_packets(LinkId id, BusLink& link) {
  const size_t longest_publication = 2 * std::min<size_t>(parts_.request_limits.max_bulk_size, UINT32_MAX);
  std::string_view rest = link.input;
  while (rest.size() >= kPacketStartSize && links_.contains(id)) {
    const size_t size = DUNLIN_TRY(packet_size(rest, longest_publication));
    if (size > kStrangerBufferBytes && is_stranger(id)) return Error("a stranger's packet is too large");
    if (rest.size() < size) break;
    const Message message = DUNLIN_TRY(decode(rest.substr(0, size)));
    rest.remove_prefix(size);
    link.last_packet = parts_.clock.unix_millis();
    if (std::to_underlying(message.type) != dropped_type) membership_->receive(id, message);
  }
  if (rest.size() < link.input.size()) std::string(rest).swap(link.input);
  return {};
}

void Bus::close(LinkId link) {
  links_.erase(link);
  known_memory_.reset();
}

void Bus::lose(LinkId id, const Error& reason) {
  if (!links_.contains(id)) return;
  close(id);
  const Node* node = membership_->node_of(id);
  log::at(log::Level::kDebug, "A link with {} has ended: {}", node ? node->label() : "a stranger",
          reason.message());
  membership_->link_lost(id);
}

void Bus::tick() {
  if (loop_ && addresses_ != parts_.config.text_of("bind")) {
    if (const Status listening = listen(port_); !listening) log::warning("{}", listening.error().message());
  }
  const int64_t longest_idle = std::max(settings_.policy.node_timeout_millis, kShortestStrangerIdleMillis);
  const UnixMillis now = parts_.clock.unix_millis();
  std::vector<LinkId> ended;
  for (const auto& [id, link] : links_) {
    if (link->output.size() > output_limit(id)) {
      log::warning("Closing a link of the cluster bus, on which {} wait to be sent",
                   format_bytes(link->output.size()));
      ++links_over_limit;
      ended.push_back(id);
    } else if (now - link->last_packet > longest_idle && is_stranger(id)) {
      ended.push_back(id);
    }
  }
  for (const LinkId id : ended) lose(id, Error("it was idle, or over its limit"));
}

// libuv cannot be entered twice, so this asks poll() who is ready.
void Bus::serve_without_loop() {
  for (ListeningSocket& listener : listeners_) accept_from(listener);
  std::vector<LinkId> ids;
  std::vector<pollfd> polled;
  for (const auto& [id, link] : links_) {
    ids.push_back(id);
    polled.push_back({.fd = link->descriptor(),
                      .events = static_cast<short>(POLLIN | (link->awaits_room() ? POLLOUT : 0))});
  }
  // After a failure none counts as ready, until the next call.
  std::ignore = poll(polled.data(), polled.size(), 0);
  for (size_t i = 0; i < ids.size(); ++i) {
    if (polled[i].revents != 0) serve(ids[i], polled[i].revents != POLLOUT);
  }
  flush();
}

const BusLink* Bus::find(LinkId link) const {
  const auto found = links_.find(link);
  return found == links_.end() ? nullptr : found->second.get();
}

std::string Bus::peer_ip(LinkId link) const {
  const BusLink* found = find(link);
  const std::string ip = found ? Endpoint::peer_of(found->descriptor()).host : "";
  return is_valid_ip_text(ip) ? ip : "";
}

std::string Bus::local_ip(LinkId link) const {
  const BusLink* found = find(link);
  const std::string ip = found ? Endpoint::local_of(found->descriptor()).host : "";
  return is_valid_ip_text(ip) ? ip : "";
}

size_t Bus::memory_usage() {
  if (known_memory_) return *known_memory_;
  size_t bytes = 0;
  for (const auto& [id, link] : links_) bytes += link->memory_usage();
  return *(known_memory_ = bytes);
}

}  // namespace dunlin::cluster
