// The subcommands of CLIENT that list, pause, silence, interrupt and close connections.

#include <optional>
#include <vector>

#include "dunlin/clients/client_commands.h"
#include "dunlin/clients/client_filter.h"
#include "dunlin/clients/client_report.h"
#include "dunlin/commands/arguments.h"

namespace dunlin {
namespace {

Status client_pause(const ClientControlParts& parts, Call& call) {
  if (call.size() > 4) return errors::bad_subcommand(call.arg(0), call.arg(1));
  const bool only_writes = call.size() == 4 && call.is(3, "WRITE");
  if (call.size() == 4 && !only_writes && !call.is(3, "ALL"))
    return Error("ERR CLIENT PAUSE mode must be WRITE or ALL");
  const auto until = DUNLIN_TRY(parse_timeout_millis(call, 2));
  // Here a timeout of 0 is no time at all.
  parts.pauses.begin(PauseReason::kClientCommand, only_writes ? PauseScope::kWrites : PauseScope::kAll,
                     call.arg(2) == "0" ? 0 : until);
  return call.reply().ok();
}

Status client_unpause(const ClientControlParts& parts, Call& call) {
  parts.pauses.end(PauseReason::kClientCommand);
  return call.reply().ok();
}

Status client_unblock(const ClientControlParts& parts, Call& call) {
  if (call.size() > 4) return errors::bad_subcommand(call.arg(0), call.arg(1));
  const bool with_error = call.size() == 4 && call.is(3, "ERROR");
  if (call.size() == 4 && !with_error && !call.is(3, "TIMEOUT"))
    return Error("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
  const auto id = DUNLIN_TRY(call.integer(2));
  Client* target = parts.clients.find(id);
  if (!target) return call.reply().integer(0);
  Blocking& blocking = parts.blocking;
  if (!with_error) return call.reply().integer(blocking.time_out(*target));
  return call.reply().integer(blocking.fail(*target, Error("UNBLOCKED client unblocked via CLIENT UNBLOCK")));
}

Status client_reply(Call& call) {
  auto& modes = call.client().modes;
  if (call.is(2, "ON")) {
    call.client().set_modes(kRepliesOff | kSkipThisReply, false);
    return call.reply().ok();
  }
  if (call.is(2, "OFF")) {
    modes |= kRepliesOff;
  } else if (!call.is(2, "SKIP")) {
    return errors::kSyntax;
  } else if ((modes & kRepliesOff) == 0) {
    modes |= kSkipNextReply;
  }
  return {};
}

Status client_no_touch(Call& call) {
  if (!call.is(2, "ON") && !call.is(2, "OFF")) return errors::kSyntax;
  call.client().set_modes(kNoTouch, call.is(2, "ON"));
  return call.reply().ok();
}

Status client_list(const ClientControlParts& parts, Call& call) {
  constexpr size_t kUsualLine = 300;
  ClientFilter filter(parts, call, ClientFilter::Purpose::kList);
  DUNLIN_TRY(filter.parse());
  const std::vector<Client*> clients = filter.matches();
  std::string text;
  text.reserve(clients.size() * kUsualLine);
  for (const Client* client : clients) {
    append_description(text, *client, call.now());
    text += '\n';
  }
  return call.reply().verbatim(text);
}

void close_clients(const ClientControlParts& parts, std::span<Client* const> victims) {
  for (Client* victim : victims) {
    if (parts.calls.is_running(*victim)) {
      victim->close_after_reply();
    } else {
      victim->close();
    }
  }
}

Status kill_by_address(const ClientControlParts& parts, Call& call) {
  std::vector<Client*> victims;
  for (const auto& [id, client] : parts.clients.by_id()) {
    if (client->link->peer_address() == call.arg(2)) victims.push_back(client);
  }
  if (victims.empty()) return Error("ERR No such client");
  close_clients(parts, victims);
  return call.reply().ok();
}

Status client_kill(const ClientControlParts& parts, Call& call) {
  if (call.size() == 3) return kill_by_address(parts, call);
  ClientFilter filter(parts, call, ClientFilter::Purpose::kKill);
  DUNLIN_TRY(filter.parse());
  const std::vector<Client*> victims = filter.matches();
  close_clients(parts, victims);
  return call.reply().integer(victims.size());
}

constexpr std::string_view kKillSyntax =
    "[address] [ID client-id [client-id ...]] [TYPE <NORMAL|MASTER|REPLICA|PUBSUB>] [USER username] [ADDR "
    "address] "
    "[LADDR address] [IP ip] [NAME name] [LIB-NAME name] [LIB-VER version] [DB db] [FLAGS flags] [CAPA capa] "
    "[MAXAGE seconds] [IDLE seconds] [SKIPME <YES|NO>] [NOT-ID client-id [client-id ...]] [NOT-TYPE type] "
    "[NOT-USER username] [NOT-ADDR address] [NOT-LADDR address] [NOT-IP ip] [NOT-NAME name] "
    "[NOT-LIB-NAME name] [NOT-LIB-VER version] [NOT-DB db] [NOT-FLAGS flags] [NOT-CAPA capa]";

constexpr Command kClientControlCommands[] = {
    {.name = "client|list",
     .run = with<client_list>,
     .arity = -2,
     .flags = kAboutConnections | kAdmin,
     .tips = "nondeterministic_output",
     .syntax = kKillSyntax.substr(kKillSyntax.find("[ID")),
     .summary = "Describe all connections, or those that pass the filters, one a line."},
    {.name = "client|pause",
     .run = with<client_pause>,
     .arity = -3,
     .flags = kAboutConnections | kAdmin,
     .syntax = "timeout [WRITE|ALL]",
     .summary = "Hold back all requests, or those that write, for some milliseconds."},
    {.name = "client|unpause",
     .run = with<client_unpause>,
     .arity = 2,
     .flags = kAboutConnections | kAdmin,
     .summary = "End a CLIENT PAUSE early."},
    {.name = "client|unblock",
     .run = with<client_unblock>,
     .arity = -3,
     .flags = kAboutConnections | kAdmin,
     .syntax = "client-id [TIMEOUT|ERROR]",
     .summary = "End another connection's blocking command."},
    {.name = "client|kill",
     .run = with<client_kill>,
     .arity = -3,
     .flags = kAboutConnections | kAdmin,
     .syntax = kKillSyntax,
     .summary = "Close the connection from an address, or all that pass the filters."},
    {.name = "client|reply",
     .run = client_reply,
     .arity = 3,
     .flags = kAboutConnections,
     .syntax = "<ON|OFF|SKIP>",
     .summary = "Switch this connection's replies on or off, or drop the next."},
    {.name = "client|no-touch",
     .run = client_no_touch,
     .arity = 3,
     .flags = kAboutConnections,
     .syntax = "<ON|OFF>",
     .summary = "Choose whether this connection's commands count as uses of their keys."},
};

}  // namespace

void add_client_control_commands(const ClientControlParts& parts) {
  parts.commands.add_with(Group::kConnection, kClientControlCommands, parts);
}

}  // namespace dunlin
