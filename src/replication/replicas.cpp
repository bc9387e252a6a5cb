#include "dunlin/replication/replicas.h"

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/info.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/net/socket.h"

namespace dunlin {
namespace {

/// Only the stream may go down a replica's link. So it may send only what gets no answer: it would wait for
/// a reply in vain, and would take a subscription's messages for writes.
Status admit_from_replica(Call& call) {
  if (call.client().role != ClientRole::kReplica) return {};
  const std::string_view name = call.command().name;
  const bool is_ack = name == "replconf" && call.size() > 1 && (call.is(1, "ACK") || call.is(1, "GETACK"));
  if (is_ack || name == "sync" || name == "psync") return {};
  return Error::format("ERR A replica's link cannot carry the reply to '{}'", name);
}

std::string_view state_name(const Replica& replica) {
  if (replica.is_online()) return "online";
  return replica.state == Replica::State::kSendingFile ? "send_bulk" : "wait_bgsave";
}

}  // namespace

void Replica::send(std::string_view bytes) const {
  client->output.append(bytes);
  client->wake();
}

Replicas::Replicas(const Parts& parts, const ReplicationSettings& settings, History& history)
    : parts_(parts),
      settings_(settings),
      history_(history),
      link_gate_(parts.events.gates, admit_from_replica, GateOrder::kReplicaLink),
      on_turn_ending_(parts.events.turn_ending, [this] { pace(); }, TurnEndOrder::kReplicaPace) {
  listeners_.add(parts.events.before_send, [this] { hand_out(); }, SendOrder::kStream);
  listeners_.add(parts.events.tick, [this] { tick(); });
  listeners_.add(parts.events.measure_memory, [this](FeatureMemory& memory) { measure(memory); });
  listeners_.add(parts.clients.forget, [this](Client& client) { forget(client); });
  // A replica that is loading sends empty lines.
  listeners_.add(parts.clients.peer_request_done, [this](Client& client, std::string_view /*bytes*/) {
    Replica* replica = client.role == ClientRole::kReplica ? find(client.id) : nullptr;
    if (replica && replica->is_online()) replica->heard = parts_.keyspace.now;
  });
  listeners_.add(parts.clients.request_failed, [](Client& client, const Error& error) {
    if (client.role != ClientRole::kReplica) return;
    log::warning("Closing the link of a replica whose request failed: {}", error.message());
    client.close();
  });
  listeners_.add(
      parts.events.stopping,
      [this](const StopOptions& /*options*/) -> Status {
        report_lag();
        return {};
      },
      StopOrder::kReportLag);
}

bool Replicas::are_behind() {
  const bool behind =
      std::ranges::any_of(by_id_, [this](const auto& each) { return is_behind(each.second); });
  if (behind) ask_for_acks();
  return behind;
}

Replica* Replicas::find(ClientId id) {
  const auto found = by_id_.find(id);
  return found == by_id_.end() ? nullptr : &found->second;
}

void Replicas::for_each(FunctionRef<void(Replica&)> visit) {
  for (auto at = by_id_.begin(); at != by_id_.end();) {
    const ClientId id = at->first;
    visit(at->second);
    at = by_id_.upper_bound(id);
  }
}

int64_t Replicas::count_online(FunctionRef<bool(const Replica&)> test) const {
  return std::ranges::count_if(
      by_id_, [test](const auto& each) { return each.second.is_online() && test(each.second); });
}

int64_t Replicas::count_good() const {
  return count_online(
      [this](const Replica& replica) { return seconds_since(replica.heard) <= settings_.max_lag_seconds; });
}

int64_t Replicas::seconds_since(UnixMillis time) const { return (parts_.keyspace.now - time) / 1000; }

bool Replicas::is_behind(const Replica& replica) const {
  return !replica.wants_rdb_only && std::max<int64_t>(replica.acked, 0) < history_.offset();
}

void Replicas::add_info(InfoWriter& out) const {
  out.add("connected_slaves", by_id_.size());
  if (settings_.min_replicas != 0 && settings_.max_lag_seconds != 0)
    out.add("min_slaves_good_slaves", count_good());
  size_t number = 0;
  for (const auto& [id, replica] : by_id_) {
    out.format(fmt::format("slave{}", number++), "ip={},port={},state={},offset={},lag={}",
               replica.address.host, replica.address.port, state_name(replica),
               std::max<int64_t>(replica.acked, 0), replica.is_online() ? seconds_since(replica.heard) : 0);
  }
}

Replica& Replicas::add(Client& client) {
  if (by_id_.empty()) last_ping_ = parts_.keyspace.now;
  Replica& replica = by_id_[client.id] = Replica{profile_of(client)};
  profiles_.erase(client.id);
  replica.client = &client;
  replica.heard = parts_.keyspace.now;
  if (replica.address.host.empty()) replica.address.host = Endpoint::peer_of(client.link->descriptor()).host;
  client.become_replica();
  client.set_modes(kRepliesOff, true);
  client.output.set_limit(SIZE_MAX);  // that of its new class is set after this turn's send
  link_gate_.set_active(true);
  on_turn_ending_.set_active(true);
  return replica;
}

void Replicas::put_online(Replica& replica) const {
  replica.state = Replica::State::kOnline;
  replica.heard = parts_.keyspace.now;
  if (replica.wants_rdb_only) replica.client->close_after_reply();
}

void Replicas::close_all() {
  for_each([](Replica& replica) { replica.client->close(); });
}

void Replicas::ask_for_acks() {
  if (by_id_.empty() || asked_at_offset_ == history_.offset()) return;
  static constexpr std::string_view kRequest[] = {"REPLCONF", "GETACK", "*"};
  history_.add_request(kRequest);
  asked_at_offset_ = history_.offset();
  for (auto& [id, replica] : by_id_) replica.cork.pull(replica.client->link->descriptor());
}

void Replicas::pace() {
  const UnixMillis now = parts_.keyspace.now;
  for (auto& [id, replica] : by_id_) {
    const bool sends =
        replica.is_online() && !replica.delays_packets && replica.next_offset != history_.offset();
    replica.cork.turn(replica.client->link->descriptor(), now, parts_.stats.commands, sends);
    if (replica.cork.is_set()) parts_.alarm.wake_at(now + Cork::kLongestHoldMillis);
  }
}

void Replicas::hand_out() {
  if (!history_.is_recorded()) return;
  const int64_t end = history_.offset();
  int64_t needed_from = end - settings_.backlog_size;
  for (auto& [id, replica] : by_id_) {
    Client& client = *replica.client;
    // No output limit may turn away what a partial resync or one step of a transfer queues.
    client.output_allowance = static_cast<size_t>(settings_.backlog_size) + 2 * kTransferStep;
    if (replica.state == Replica::State::kWaiting || replica.wants_rdb_only || replica.next_offset == end)
      continue;
    if (replica.is_online() && !replica.awaits_first_ack) {
      history_.backlog.share(replica.next_offset, client.output);
      stats.output_bytes += end - std::exchange(replica.next_offset, end);
    }
    needed_from = std::min(needed_from, replica.next_offset);
    const size_t withheld = end - replica.next_offset;
    if (std::exchange(client.withheld_output, withheld) != withheld || withheld == 0) client.wake();
  }
  history_.backlog.trim(needed_from);
}

// Only the backlog's own size counts against `maxmemory`, so that no replica, however slow, costs a key.
void Replicas::measure(FeatureMemory& memory) const {
  const size_t blocks = history_.backlog.memory_usage();
  const size_t beyond = blocks - std::min<size_t>(blocks, settings_.backlog_size);
  memory.replication_backlog += by_id_.empty() ? blocks : blocks - beyond;
  (by_id_.empty() ? memory.backlog_overrun : memory.replica_buffers) += beyond;
  size_t from_pipe = 0;  // those steps are shared
  for (const auto& [id, replica] : by_id_) {
    const OutputBuffer& output = replica.client->output;
    memory.replica_buffers += output.memory_usage() - output.size();
    if (replica.state == Replica::State::kSendingFile) memory.replica_buffers += output.size();
    if (replica.state == Replica::State::kSavingToPipe) from_pipe = std::max(from_pipe, output.size());
  }
  memory.replica_buffers += from_pipe;
}

void Replicas::tick() {
  const UnixMillis now = parts_.keyspace.now;
  if (!by_id_.empty() || parts_.state.is_replica || !history_.is_recorded() || last_needed_ == 0) {
    last_needed_ = now;
  } else if (settings_.backlog_seconds != 0 && seconds_since(last_needed_) > settings_.backlog_seconds) {
    history_.abandon();
    log::notice("Dropping the backlog, which no replica has used for {} seconds", settings_.backlog_seconds);
  }
  if (by_id_.empty()) return;
  if (!holds_pings && std::abs(seconds_since(last_ping_)) >= settings_.ping_seconds) {
    static constexpr std::string_view kRequest[] = {"ping"};
    history_.add_request(kRequest);
    last_ping_ = now;
  }
  if (seconds_since(last_check_) == 0) return;
  last_check_ = now;
  for_each([this](Replica& replica) { check_on(replica); });
}

void Replicas::check_on(Replica& replica) {
  using enum Replica::State;
  if (replica.state == kWaiting || replica.state == kSavingToFile) {
    replica.send("\n");
    return;
  }
  // During a transfer, taking what it is sent is its sign of life.
  if (!replica.is_online() && replica.client->output.empty()) replica.heard = parts_.keyspace.now;
  const bool must_speak = !replica.is_online() || replica.speaks_psync;
  if (!must_speak || seconds_since(replica.heard) <= settings_.timeout_seconds) return;
  log::warning("{} ({} sync): {} was silent for longer than 'repl-timeout'", log_phrase::kReplicaTimedOut,
               replica.is_online() ? "streaming" : "full", replica.address.text());
  replica.client->close();
}

void Replicas::forget(const Client& client) {
  profiles_.erase(client.id);
  const auto node = by_id_.extract(client.id);
  if (node.empty()) return;
  log::notice("The link to the replica {} is down", node.mapped().address.text());
  link_gate_.set_active(!by_id_.empty());
  on_turn_ending_.set_active(!by_id_.empty());
}

void Replicas::report_lag() const {
  size_t in_sync = 0;
  for (const auto& [id, replica] : by_id_) {
    if (!is_behind(replica)) {
      ++in_sync;
      continue;
    }
    log::notice("{} {} is {} bytes behind; it was last heard {} seconds ago, in the state {}",
                log_phrase::kLaggingReplica, replica.address.text(),
                history_.offset() - std::max<int64_t>(replica.acked, 0), seconds_since(replica.heard),
                state_name(replica));
  }
  if (!by_id_.empty())
    log::notice("At this stop, {} of {} {}", in_sync, by_id_.size(), log_phrase::kReplicasInSync);
}

}  // namespace dunlin
