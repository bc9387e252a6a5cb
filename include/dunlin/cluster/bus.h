#pragma once

#include <list>
#include <map>
#include <memory>
#include <vector>

#include "dunlin/base/signal.h"
#include "dunlin/cluster/bus_link.h"
#include "dunlin/cluster/settings.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/membership/membership.h"
#include "dunlin/net/address.h"
#include "dunlin/net/listening_socket.h"
#include "dunlin/net/tls.h"
#include "dunlin/resp/request_parser.h"

namespace dunlin::cluster {

/// The cluster bus over TCP or TLS: listens, connects, cuts the input into packets, and bounds what a peer
/// can cost.
class Bus final : public Transport {
 public:
  using Parts = Uses<Clock, Config, EngineEvents, RequestLimits>;

  Bus(const Parts& parts, const Settings& settings);

  /// Until then it has no sockets, and drops all messages. Both must outlive it.
  void attach(EventLoop& loop, const Tls& tls);
  /// `membership` gets the messages from now on.
  void start(Membership& membership) { membership_ = &membership; }
  /// On the addresses of `bind`.
  Status listen(int port);

  LinkId open(const Address& address) override;
  void send(std::span<const LinkId> links, const Message& message) override;
  void close(LinkId link) override;
  std::string peer_ip(LinkId link) const override;
  std::string local_ip(LinkId link) const override;

  /// Follows a change of `bind`, and closes the links that are idle or over their limit.
  void tick();
  /// For a long job that holds the event loop.
  void serve_without_loop();

  const BusLink* find(LinkId link) const;
  size_t link_count() const { return links_.size(); }
  /// Quick, unless a link has been used since the last time.
  size_t memory_usage();

  /// Around each run of messages.
  Signal<void()> receiving;
  Signal<void()> received;
  uint64_t links_over_limit = 0;
  /// For tests: packets of this type are dropped on arrival.
  int64_t dropped_type = -1;

 private:
  void accept_from(ListeningSocket& listener);
  void connect(LinkId id, const Result<std::vector<SocketAddress>>& addresses);
  void attach_socket(LinkId id, FileDescriptor socket, TlsRole role);
  void serve(LinkId id, bool is_readable);
  Status take_packets(LinkId id, BusLink& link);
  bool is_stranger(LinkId id) const { return membership_->node_of(id) == nullptr; }
  size_t output_limit(LinkId id) const;
  void flush_soon(LinkId id, BusLink& link);
  void flush();
  void lose(LinkId id, const Error& reason);

  Parts parts_;
  const Settings& settings_;
  EventLoop* loop_ = nullptr;
  const Tls* tls_ = nullptr;
  Membership* membership_ = nullptr;
  int port_ = 0;
  /// The value of `bind` that the listeners stand for.
  std::string addresses_;
  std::list<ListeningSocket> listeners_;
  /// Shared with whoever is working on one, or looking up its peer, since it may be closed meanwhile.
  std::map<LinkId, std::shared_ptr<BusLink>> links_;
  LinkId last_id_ = kNoLink;
  std::vector<LinkId> unflushed_;
  std::optional<size_t> known_memory_;
  Listener<void()> before_send_;
};

}  // namespace dunlin::cluster
