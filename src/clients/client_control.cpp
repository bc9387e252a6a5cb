// The subcommands of CLIENT that pause, silence, interrupt and close connections.

#include <optional>
#include <vector>

#include "dunlin/clients/client_commands.h"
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

/// A client must pass all the filters that are set.
struct KillFilter {
  std::optional<int64_t> id;
  std::optional<int64_t> min_age_seconds;
  std::optional<ClientType> type;
  std::optional<std::string_view> address;
  std::optional<std::string_view> local_address;
  std::optional<std::string_view> user;
  bool spares_caller = true;

  bool matches(const Client& client, const Call& call) const {
    return (!spares_caller || &client != &call.client()) && (!id || std::cmp_equal(client.id, *id)) &&
           (!min_age_seconds || (call.now() - client.created) / 1000 >= *min_age_seconds) &&
           (!type || type_of(client) == *type) && (!user || client.user == *user) &&
           (!address || client.link->peer_address() == *address) &&
           (!local_address || client.link->local_address() == *local_address);
  }
};

/// Reads the filter at `index` and its value.
Status parse_kill_filter(const ClientControlParts& parts, const Call& call, size_t index,
                         KillFilter& filter) {
  if (index + 1 == call.size()) return errors::kSyntax;
  const std::string_view value = call.arg(index + 1);
  if (call.is(index, "ID")) {
    filter.id = parse_integer(value);
    if (filter.id.value_or(0) < 1) return Error("ERR client-id should be greater than 0");
  } else if (call.is(index, "MAXAGE")) {
    filter.min_age_seconds = parse_integer(value);
    if (!filter.min_age_seconds) return Error("ERR maxage is not an integer or out of range");
    if (*filter.min_age_seconds < 1) return Error("ERR maxage should be greater than 0");
  } else if (call.is(index, "TYPE")) {
    filter.type = DUNLIN_TRY(parse_client_type(value));
  } else if (call.is(index, "ADDR")) {
    filter.address = value;
  } else if (call.is(index, "LADDR")) {
    filter.local_address = value;
  } else if (call.is(index, "USER")) {
    if (!parts.authority.has_user(value)) return Error::format("ERR No such user '{}'", value);
    filter.user = value;
  } else if (call.is(index, "SKIPME") && (call.is(index + 1, "YES") || call.is(index + 1, "NO"))) {
    filter.spares_caller = call.is(index + 1, "YES");
  } else {
    return errors::kSyntax;
  }
  return {};
}

size_t kill_matching(const ClientControlParts& parts, const Call& call, const KillFilter& filter) {
  std::vector<Client*> victims;
  if (!filter.id) {
    for (const auto& [id, client] : parts.clients.by_id()) {
      if (filter.matches(*client, call)) victims.push_back(client);
    }
  } else if (Client* client = parts.clients.find(*filter.id); client && filter.matches(*client, call)) {
    victims.push_back(client);
  }
  for (Client* victim : victims) {
    if (parts.calls.is_running(*victim)) {
      victim->close_after_reply();
    } else {
      victim->close();
    }
  }
  return victims.size();
}

Status client_kill(const ClientControlParts& parts, Call& call) {
  if (call.size() == 3) {
    if (kill_matching(parts, call, {.address = call.arg(2), .spares_caller = false}) == 0)
      return Error("ERR No such client");
    return call.reply().ok();
  }
  KillFilter filter;
  for (size_t i = 2; i < call.size(); i += 2) {
    DUNLIN_TRY(parse_kill_filter(parts, call, i, filter));
  }
  return call.reply().integer(kill_matching(parts, call, filter));
}

constexpr Command kClientControlCommands[] = {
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
     .syntax =
         "[address] [ID client-id] [TYPE <NORMAL|MASTER|REPLICA|PUBSUB>] [USER username] [ADDR address] "
         "[LADDR address] [SKIPME <YES|NO>] [MAXAGE seconds]",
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
