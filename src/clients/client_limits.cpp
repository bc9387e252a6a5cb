#include "dunlin/clients/client_limits.h"

#include <algorithm>
#include <climits>

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/base/memory_ceiling.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/memory/memory_limit.h"

namespace dunlin {
namespace {

/// A lower `maxmemory-clients` would lock out whoever comes to correct it.
constexpr size_t kLeastTotalLimit = 128 * 1024;
constexpr int64_t kPeakWindowSeconds = 4;
/// Errors are replies too, so whoever can connect could fill the memory with them.
constexpr size_t kMaxOutputBeforeLogin = 1024 * 1024;

Status client_no_evict(Call& call) {
  const bool on = call.is(2, "ON");
  if (!on && !call.is(2, "OFF")) return errors::kSyntax;
  call.client().no_evict = on;
  return call.reply().ok();
}

constexpr Command kClientLimitCommands[] = {
    {.name = "client|no-evict",
     .run = client_no_evict,
     .arity = 3,
     .flags = kAboutConnections | kAdmin,
     .syntax = "<ON|OFF>",
     .summary = "Spare this connection when clients are over maxmemory-clients."},
};

/// What the argument that is arriving will still take. Counting it stops one that cannot fit at its start.
size_t announced_input(const Link& link) {
  return std::max(link.awaited_argument().end, link.input_capacity()) - link.input_capacity();
}

size_t unsent_output(const Client& client) { return client.output.size() + client.withheld_output; }

void drop_with_output(Client& client) {
  client.close();
  client.output.clear();
}

}  // namespace

ClientLimits::ClientLimits(const Parts& parts, const MemoryLimit& memory_limit)
    : parts_(parts),
      memory_limit_(memory_limit),
      output_ceiling_(memory_ceiling() / 2),
      on_request_done_(parts.events.request_done, [this](Client& client) { request_done(client); }) {
  parts.commands.add(Group::kConnection, kClientLimitCommands);
  add_settings();
  add_info();
  listeners_.add(parts.events.starting, [this] { return apply(); }, StartOrder::kFeatures);
  listeners_.add(parts.events.tick, [this] { tick(); });
  listeners_.add(parts.clients.opened, [this](Client& client) {
    client.output.set_limit(hard_limit(client));
    recount(client);
  });
  listeners_.add(parts.clients.served, [this](Client& client) { served(client); });
  listeners_.add(parts.clients.forget, [this](Client& client) {
    total_ -= std::exchange(client.counted_bytes, 0);
    parts_.clients.reported_bytes -= std::exchange(client.reported_bytes, 0);
    client.no_evict = false;
  });
}

void ClientLimits::add_settings() {
  Config& config = parts_.config;
  config.add(
      {.name = "client-output-buffer-limit",
       .value = output_limits_.binding(),
       .flags = kManyWords,
       .on_change = [this] { return apply(); },
       .summary = "A client is closed if its unsent output passes the hard size, or stays over the soft."});
  config.add(
      {.name = "maxmemory-clients",
       .value = total_setting_.binding({"argument must be a memory or percent value"}),
       .on_change = [this] { return apply(); },
       .summary = "What all clients may hold, or a share of `maxmemory`; over it, the largest are closed."});
  config.add({.name = "timeout",
              .value = bind_integer(timeout_seconds_, 0, INT_MAX),
              .summary = "Idle seconds after which an ordinary client is closed; 0 for never."});
}

void ClientLimits::add_info() {
  listeners_.add(parts_.info[InfoSection::kClients], [this](InfoWriter& out) {
    out.add("client_recent_max_input_buffer", std::max(peaks_.input, earlier_peaks_.input));
    out.add("client_recent_max_output_buffer", std::max(peaks_.output, earlier_peaks_.output));
  });
  listeners_.add(parts_.info[InfoSection::kStats], [this](InfoWriter& out) {
    out.add("evicted_clients", evicted_);
    out.add("client_output_buffer_limit_disconnections", dropped_for_output_);
  });
  listeners_.add(parts_.events.reset_stats, [this] { evicted_ = dropped_for_output_ = 0; });
}

Status ClientLimits::apply() {
  for (const auto& [id, client] : parts_.clients.by_id()) {
    client->output.set_limit(hard_limit(*client));
    recount(*client);
  }
  on_request_done_.set_active(total_setting_.number != 0 || output_limits_.of(ClientType::kNormal).hard != 0);
  return {};
}

void ClientLimits::served(Client& client) {
  if (client.state() == Client::State::kClosed) return;
  client.last_active = parts_.keyspace.now;
  client.output.set_limit(hard_limit(client));  // its class may have changed
  peaks_.input = std::max(peaks_.input, client.link->input_capacity());
  if (unsent_output(client) > 0 || client.output.overflowed() || !over_soft_limit_.empty())
    check_output(client);
  recount(client);
  if (total_setting_.number != 0) evict_largest();
}

/// Stops a pipeline at the request that went too far.
void ClientLimits::request_done(Client& client) {
  if (!client.link || client.state() == Client::State::kClosed) return;
  if (is_over_hard_limit(client)) drop_for_output(client);
  if (total_setting_.number == 0) return;
  recount(client);
  evict_largest();
}

void ClientLimits::tick() {
  for (auto at = over_soft_limit_.begin(); at != over_soft_limit_.end();) {
    const auto current = at++;
    if (Client* client = parts_.clients.find(current->first)) {
      check_output(*client);
    } else {
      over_soft_limit_.erase(current);
    }
  }
  const int64_t second = parts_.keyspace.now / 1000;
  const int64_t before = std::exchange(last_second_, second);
  if (second != before && timeout_seconds_ != 0) close_idle();
  if (second / kPeakWindowSeconds != before / kPeakWindowSeconds) earlier_peaks_ = std::exchange(peaks_, {});
}

size_t ClientLimits::hard_limit(const Client& client) const {
  // Redis does not count a client's fixed buffer, so ordinary replies pass even the smallest limit.
  constexpr size_t kLeastHardLimit = 8192;
  const size_t hard = output_limits_.of(type_of(client)).hard;
  return hard != 0 ? std::max({hard, kLeastHardLimit, client.output_allowance}) : output_ceiling_;
}

bool ClientLimits::is_over_hard_limit(const Client& client) const {
  return client.output.overflowed() || unsent_output(client) >= hard_limit(client);
}

void ClientLimits::check_output(Client& client) {
  const OutputLimits::Limit& limit = output_limits_.of(type_of(client));
  const size_t size = unsent_output(client);
  peaks_.output = std::max(peaks_.output, size);
  const bool is_stranger =
      parts_.state.requires_password && !client.authenticated && !client.was_authenticated;
  bool is_over = is_over_hard_limit(client) || (is_stranger && size > kMaxOutputBeforeLogin);
  if (limit.soft != 0 && size >= limit.soft) {
    const UnixMillis now = parts_.keyspace.now;
    const UnixMillis since = over_soft_limit_.try_emplace(client.id, now).first->second;
    is_over = is_over || now - since > limit.soft_seconds * 1000;
  } else {
    over_soft_limit_.erase(client.id);
  }
  if (is_over) drop_for_output(client);
}

void ClientLimits::drop_for_output(Client& client) {
  log::warning("Client {} {} (see client-output-buffer-limit)", describe_client(client, parts_.keyspace.now),
               log_phrase::kOutputOverLimit);
  ++dropped_for_output_;
  drop_with_output(client);
}

size_t ClientLimits::total_limit() const {
  const size_t limit = total_setting_.bytes(memory_limit_.bytes());
  return limit == 0 ? SIZE_MAX : std::max(limit, kLeastTotalLimit);
}

void ClientLimits::recount(Client& client) {
  const bool is_reported = client.role != ClientRole::kReplica && client.state() != Client::State::kClosed;
  const size_t held = is_reported ? memory_of(client) : 0;
  // Limits count a reply that is still to be made, but INFO tells what is allocated.
  const size_t allocated = is_reported ? held - client.output.unmade_size() : 0;
  parts_.clients.reported_bytes += allocated - std::exchange(client.reported_bytes, allocated);
  if (total_setting_.number == 0) return;
  const bool counts = is_reported && client.role == ClientRole::kNormal;
  const size_t bytes = counts ? held + announced_input(*client.link) : 0;
  total_ += bytes - std::exchange(client.counted_bytes, bytes);
}

void ClientLimits::evict_largest() {
  const size_t limit = total_limit();
  if (total_ <= limit) return;
  std::vector<Client*> heap;
  for (const auto& [id, client] : parts_.clients.by_id()) {
    recount(*client);
    if (client->counted_bytes > 0 && !client->no_evict) heap.push_back(client);
  }
  std::ranges::make_heap(heap, {}, &Client::counted_bytes);
  for (; total_ > limit && !heap.empty(); heap.pop_back()) {
    std::ranges::pop_heap(heap, {}, &Client::counted_bytes);
    log::notice("Dropped the largest client, since all together hold more than maxmemory-clients: {}",
                describe_client(*heap.back(), parts_.keyspace.now));
    ++evicted_;
    drop_with_output(*heap.back());
  }
}

void ClientLimits::close_idle() {
  const UnixMillis earliest = parts_.keyspace.now - timeout_seconds_ * 1000;
  size_t closed = 0;
  parts_.clients.for_each([&](Client& client) {
    const bool waits = (!client.is_ready() && !client.is_closing()) || client.is_monitor;
    if (client.last_active >= earliest || waits || type_of(client) != ClientType::kNormal) return;
    log::verbose("The client id={} addr={} has been silent for longer than the timeout", client.id,
                 client.link->peer_address());
    drop_with_output(client);
    ++closed;
  });
  if (closed > 0) log::notice("Closed {} idle client(s): timeout is {} s", closed, timeout_seconds_);
}

}  // namespace dunlin
