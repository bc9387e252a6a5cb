#include "dunlin/net/network.h"

#include <poll.h>

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/random.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

Status debug_reply_buffer(Call& call, Traffic& traffic) {
  if (!call.is(2, "RESIZING")) return errors::kSyntax;
  traffic.keeps_reply_blocks = call.arg(3) == "0";
  return call.reply().ok();
}

}  // namespace

Network::Network(const Parts& parts, EventLoop& loop)
    : parts_(parts),
      loop_(loop),
      tls_(parts.config),
      acceptor_(parts, loop, tls_,
                [this](FileDescriptor socket, std::unique_ptr<TlsStream> stream) -> Client& {
                  return adopt(std::move(socket), std::move(stream)).client;
                }),
      waiting_(parts) {
  turns_.emplace_back(parts, traffic_);
  parts.config.add({.name = "io-uring",
                    .value = bind_flag(wants_ring_),
                    .on_change = [this] { return apply_ring_setting(); },
                    .summary = "Batch socket calls with io_uring where the system allows it."});
  parts.config.add({.name = "client-query-buffer-limit",
                    .value = bind_bytes(traffic_.max_input, 1 << 20),
                    .summary = "A client with more input than this waiting is closed."});
  parts.debug_actions.push_back(
      {"replybuffer", 4, [this](Call& call) { return debug_reply_buffer(call, traffic_); }, "RESIZING <0|1>",
       "With 0, clients keep the memory of replies that have left."});
  listeners_.add(parts.events.loop_held, [this] { serve_others(); }, HeldLoopOrder::kClients);
  listeners_.add(parts.events.starting, [this] { return apply_ring_setting(); }, StartOrder::kListening);
  listeners_.add(parts.events.tick, [this] { tls_.reload_if_due(parts_.keyspace.now); });
  listeners_.add(parts.events.tick,
                 [this] { traffic_.raises_low_water_marks = parts_.config.text_of("timeout") == "0"; });
  add_info();
}

void Network::add_info() {
  listeners_.add(parts_.info[InfoSection::kServer], [this](InfoWriter& out) {
    out.add("multiplexing_api", "epoll");
    out.add("io_uring_active", traffic_.io.has_ring());
  });
  listeners_.add(parts_.info[InfoSection::kStats], [this](InfoWriter& out) {
    const TrafficStats& stats = traffic_.stats;
    out.add("total_net_input_bytes", stats.input_bytes);
    out.add("total_net_output_bytes", stats.output_bytes);
    out.format("instantaneous_input_kbps", "{:.2f}", input_rate_.per_second() / 1024);
    out.format("instantaneous_output_kbps", "{:.2f}", output_rate_.per_second() / 1024);
    out.add("total_reads_processed", stats.reads);
    out.add("total_writes_processed", stats.writes);
    out.add("client_query_buffer_limit_disconnections", stats.input_limit_closes);
  });
  listeners_.add(parts_.events.reset_stats, [this] {
    traffic_.stats = {};
    input_rate_.reset();
    output_rate_.reset();
  });
  listeners_.add(parts_.events.tick, [this] {
    input_rate_.sample(parts_.keyspace.now, traffic_.stats.input_bytes);
    output_rate_.sample(parts_.keyspace.now, traffic_.stats.output_bytes);
  });
}

Status Network::apply_ring_setting() {
  traffic_.io.stop_ring();
  if (!wants_ring_) return {};
  if (const Status started = traffic_.io.start_ring(); !started) {
    log::notice("Using plain socket calls, since io_uring is not available ({})", started.error().message());
  }
  return {};
}

Connection& Network::adopt(FileDescriptor socket, std::unique_ptr<TlsStream> stream) {
  auto connection =
      std::make_unique<Connection>(parts_, loop_, agenda_, std::move(socket), std::move(stream));
  Connection& adopted = *connection;
  connections_.emplace(&adopted, std::move(connection));
  return adopted;
}

int64_t Network::run_turn() {
  const Ticks start = read_ticks();
  const uint64_t commands_before = parts_.stats.commands;
  receiving_.clear();
  receiving_.swap(agenda_.incoming);
  Gathering::Served served;
  for (Connection* connection : receiving_) {
    connection->is_incoming = false;
    served.add(connection->descriptor());
  }
  turns_.front().receive_and_execute(receiving_);
  const UnixMillis wake_at = parts_.engine.end_turn();
  send_outgoing();
  destroy_closed();
  const Ticks end = read_ticks();
  count_turn(ticks_between(start, end), commands_before);

  const bool has_work_left = !agenda_.incoming.empty() || !agenda_.outgoing.empty();
  if (!waiting_.after_turn(start, end, served, has_work_left)) return 0;
  return wake_at == kNever ? -1 : std::max(wake_at, parts_.keyspace.now) - parts_.keyspace.now;
}

void Network::count_turn(Ticks duration, uint64_t commands_before) {
  LoopStats& loop = parts_.stats.loop;
  const uint64_t commands = parts_.stats.commands;  // lower than before after CONFIG RESETSTAT
  ++loop.turns;
  loop.in_turns += duration;
  loop.longest_turn = std::max(loop.longest_turn, duration);
  loop.most_commands_in_a_turn =
      std::max(loop.most_commands_in_a_turn, commands - std::min(commands, commands_before));
}

bool Network::is_running(const Connection* connection) const {
  return std::ranges::any_of(turns_,
                             [connection](const Turn& turn) { return turn.batch().running() == connection; });
}

void Network::send_outgoing() {
  parts_.events.before_send();
  sending_.clear();
  sending_.swap(agenda_.outgoing);
  for (Connection* connection : sending_) connection->is_outgoing = false;
  // A request that is still running has only half a reply, and perhaps writes that are not yet in the log.
  std::erase_if(sending_, [this](const Connection* each) { return is_running(each); });
  turns_[depth_].send(sending_);

  for (Connection* connection : sending_) {
    Client& client = connection->client;
    parts_.clients.served(client);
    if (client.output.overflowed() || (client.is_closing() && client.output.empty())) client.close();
    if (client.state() == Client::State::kClosed && connection->is_open()) {
      connection->close_socket();
      closed_.push_back(connection);
    } else if (connection->has_work() || connection->holds_tls_input()) {
      connection->schedule();
    }
  }
}

void Network::destroy_closed() {
  if (closed_.empty()) return;
  for (auto* list : {&agenda_.incoming, &agenda_.outgoing}) {
    std::erase_if(*list, [](const Connection* connection) { return !connection->is_open(); });
  }
  for (const Connection* connection : std::exchange(closed_, {})) connections_.erase(connection);
}

// libuv cannot be entered twice, so this asks poll() who is ready.
void Network::serve_others() {
  constexpr size_t kDeepest = 2;
  if (depth_ == kDeepest) return;
  turns_[depth_].batch().give_up_the_rest();
  acceptor_.accept_waiting();

  std::vector<Connection*> others;
  std::vector<pollfd> polled;
  for (const auto& [address, connection] : connections_) {
    const bool replays = (connection->client.modes & kReplaying) != 0;  // no gate would hold it back
    if (is_running(address) || !connection->is_open() || replays) continue;
    others.push_back(connection.get());
    polled.push_back({.fd = connection->descriptor(), .events = POLLIN});
  }
  // After a failure none counts as readable, until the next call.
  std::ignore = poll(polled.data(), polled.size(), 0);
  for (size_t i = 0; i < others.size(); ++i) others[i]->readable = polled[i].revents != 0;
  // Output counts too: those who were served just before the long job have not been woken yet.
  std::erase_if(others, [](const Connection* each) {
    return !each->readable && !each->has_work() && !each->holds_tls_input() && each->client.output.empty();
  });
  // A turn may not reach them all, so it must not always start with the same.
  std::ranges::rotate(others, others.begin() + static_cast<ptrdiff_t>(thread_random().below(others.size())));

  if (++depth_ == turns_.size()) turns_.emplace_back(parts_, traffic_);
  turns_[depth_].receive_and_execute(others);
  send_outgoing();
  --depth_;
}

void Network::close() {
  for (const auto& [address, connection] : connections_) connection->wake();
  send_outgoing();
  acceptor_.close();
}

}  // namespace dunlin
