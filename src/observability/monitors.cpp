#include "dunlin/observability/monitors.h"

#include <fmt/compile.h>

#include <algorithm>
#include <array>

#include "dunlin/engine/call.h"
#include "dunlin/pubsub/outbox.h"

namespace dunlin {
namespace {

Status keep_monitors_from_keys(Call& call) {
  if (call.client().is_monitor && (call.flags() & (kReadOnly | kWrite | kMayReplicate)) != 0)
    return Error("ERR Replica can't interact with the keyspace");
  return {};
}

std::string source_of(const Call& call) {
  if (call.origin() == Origin::kScript) return "lua";
  const Link& link = *call.client().link;
  const std::string& address = link.peer_address();
  return link.is_unix_socket() ? "unix:" + address.substr(0, address.rfind(':')) : address;
}

bool needs_escape(char c) { return c < ' ' || c > '~' || c == '\\' || c == '"'; }

/// As quote(), but with no allocation, and a run of plain bytes at a time.
void append_quoted(fmt::memory_buffer& line, std::string_view bytes) {
  static const auto escapes = [] {
    std::array<std::string, 256> all;
    for (size_t byte = 0; byte < all.size(); ++byte) {
      const std::string quoted = quote(std::string(1, static_cast<char>(byte)));
      all[byte] = quoted.substr(1, quoted.size() - 2);
    }
    return all;
  }();
  line.push_back('"');
  while (!bytes.empty()) {
    const auto* special = std::ranges::find_if(bytes, [](char c) { return needs_escape(c); });
    line.append(bytes.begin(), special);
    if (special == bytes.end()) break;
    line.append(escapes[static_cast<uint8_t>(*special)]);
    bytes = {special + 1, bytes.end()};
  }
  line.push_back('"');
}

}  // namespace

Monitors::Monitors(const Parts& parts, Outbox& outbox)
    : parts_(parts),
      outbox_(outbox),
      on_call_done_(parts.events.call_done, [this](Call& call, Ticks /*duration*/) { call_done(call); }),
      on_forget_(parts.clients.forget, [this](Client& client) { forget(client); }),
      gate_(parts.events.gates, keep_monitors_from_keys, GateOrder::kReplicaLink) {
  static constexpr Command kCommands[] = {
      {.name = "monitor",
       .run = with<&Monitors::monitor>,
       .arity = 1,
       .flags = kAdmin | kNoScript | kLoading | kStale,
       .summary = "Receive a line for every command that the server runs."},
  };
  parts.commands.add(Group::kServer, kCommands, this);
}

Status Monitors::monitor(Call& call) {
  if (!call.may_block()) return Error("ERR MONITOR isn't allowed for DENY BLOCKING client");
  Client& client = call.client();
  if (client.is_monitor || client.role == ClientRole::kReplica) return {};  // Redis does not answer either
  client.is_monitor = true;
  clients_.push_back(&client);
  update_listeners();
  return call.reply().ok();
}

void Monitors::forget(Client& client) {
  if (!std::exchange(client.is_monitor, false)) return;
  std::erase(clients_, &client);
  update_listeners();
}

void Monitors::update_listeners() {
  const bool in_use = !clients_.empty();
  on_call_done_.set_active(in_use);
  on_forget_.set_active(in_use);
  gate_.set_active(in_use);
  if (!in_use) shown_script_ = nullptr;
}

void Monitors::call_done(const Call& call) {
  if (&call == shown_script_) {
    shown_script_ = nullptr;
    return;
  }
  if (call.origin() == Origin::kScript && parts_.calls.current() != shown_script_) {
    shown_script_ = parts_.calls.current();
    show(*shown_script_);
  }
  if (call.origin() != Origin::kRetry) show(call);
}

void Monitors::show(const Call& call) {
  if ((call.command().flags & kAdmin) != 0 || !call.requester().link) return;
  const int64_t micros = parts_.clock.unix_micros();
  fmt::memory_buffer line;
  fmt::format_to(fmt::appender(line), FMT_COMPILE("+{}.{:06} [{} {}]"), micros / 1'000'000,
                 micros % 1'000'000, call.db().index(), source_of(call));
  for (size_t i = 0; i < call.size(); ++i) {
    line.push_back(' ');
    append_quoted(line, call.loggable_arg(i));
  }
  line.append(std::string_view("\r\n"));
  for (Client* client : clients_)
    outbox_.write(*client, [&](Reply& out) { out.raw({line.data(), line.size()}); });
}

}  // namespace dunlin
