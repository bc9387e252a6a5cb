// The handshake and the state of a connection.

#include "dunlin/commands/arguments.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/authority.h"
#include "dunlin/engine/client_name.h"
#include "dunlin/engine/modules.h"
#include "dunlin/engine/options.h"
#include "dunlin/engine/server_state.h"

namespace dunlin {
namespace {

Status ping(Call& call) {
  if (call.size() > 2) return errors::wrong_arity(call.name());
  Reply reply = call.reply();
  if (call.client().is_subscribed() && !reply.is_resp3()) {
    return reply.bulk_array(std::array<std::string_view, 2>{"pong", call.size() == 2 ? call.arg(1) : ""});
  }
  return call.size() == 2 ? reply.bulk(call.arg(1)) : reply.simple("PONG");
}

Status echo(Call& call) { return call.reply().bulk(call.arg(1)); }

Status select_database(Call& call) {
  if (call.keyspace().is_clustered && call.integer(1).value_or(0) != 0)
    return Error("ERR SELECT is not allowed in cluster mode");
  call.client().db = DUNLIN_TRY(parse_database(call, 1));
  return call.reply().ok();
}

Status quit(Call& call) {
  call.client().close_after_reply();
  return call.reply().ok();
}

Status reset(Call& call) {
  if (call.client().role != ClientRole::kNormal) return Error("ERR can only reset normal client connections");
  call.client().reset();
  return call.reply().simple("RESET");
}

struct Greeting {
  Protocol protocol;
  /// The user and the password.
  Args credentials;
  std::optional<std::string_view> name;
};

Result<Greeting> parse_greeting(const Call& call) {
  Greeting greeting{.protocol = call.client().protocol};
  if (call.size() == 1) return greeting;
  const auto version =
      DUNLIN_TRY(call.integer(1, {"ERR Protocol version is not an integer or out of range"}));
  if (version != 2 && version != 3) return Error("NOPROTO unsupported protocol version");
  greeting.protocol = static_cast<Protocol>(version);
  Options options(call, 2);
  while (options.next()) {
    if (options.take("AUTH", 2)) greeting.credentials = call.args(options.index(2)).first(2);
    if (options.take("SETNAME", 1)) {
      greeting.name = options.text();
      DUNLIN_TRY(check_client_name(*greeting.name));
    }
  }
  if (options.left() > 0) return Error::format("ERR Syntax error in HELLO option '{}'", options.text());
  return greeting;
}

Status hello(const ConnectionParts& parts, Call& call) {
  const auto greeting = DUNLIN_TRY(parse_greeting(call));
  if (const Args login = greeting.credentials; !login.empty()) {
    DUNLIN_TRY(parts.authority.log_in(call, login[0], login[1]));
  }
  Client& client = call.client();
  if (!client.authenticated && parts.state.requires_password) {
    return Error(
        "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO <proto> AUTH "
        "<user> <pass> option can be used to authenticate the client and select the RESP protocol version "
        "at the same time");
  }
  if (greeting.name) client.name = *greeting.name;
  client.protocol = greeting.protocol;

  Reply reply = call.reply();
  reply.map(7);
  reply.field("server").bulk("redis");
  reply.field("version").bulk(parts.state.redis_version.text());
  reply.field("proto").integer(std::to_underlying(client.protocol));
  reply.field("id").integer(client.id);
  reply.field("mode").bulk(call.keyspace().is_clustered ? "cluster" : "standalone");
  reply.field("role").bulk(parts.state.is_replica ? "replica" : "master");
  parts.modules.list(reply.field("modules"));
  return {};
}

bool is_hello_secret(const Call& call, size_t index) { return call.follows(index, "AUTH", 2); }

constexpr uint32_t kAlwaysAllowed = kNoScript | kLoading | kStale | kFast | kNoAuth | kAllowBusy;

constexpr Command kConnectionCommands[] = {
    {.name = "ping",
     .run = ping,
     .arity = -1,
     .flags = kFast | kWhileSubscribed | kChecksHealth,
     .tips = "request_policy:all_shards response_policy:all_succeeded",
     .syntax = "[message]",
     .summary = "Check that the server answers."},
    {.name = "echo",
     .run = echo,
     .arity = 2,
     .flags = kLoading | kStale | kFast,
     .syntax = "message",
     .summary = "Send the message back."},
    {.name = "select",
     .run = select_database,
     .arity = 2,
     .flags = kLoading | kStale | kFast | kSelectsDatabase,
     .syntax = "index",
     .summary = "Switch to another database."},
    {.name = "hello",
     .run = with<hello>,
     .arity = -1,
     .flags = kAlwaysAllowed,
     .is_secret = is_hello_secret,
     .syntax = "[protover [AUTH username password] [SETNAME clientname]]",
     .summary = "Choose the protocol, log in, and learn about the server."},
    {.name = "reset",
     .run = reset,
     .arity = 1,
     .flags = kAlwaysAllowed | kNotQueued | kWhileSubscribed,
     .summary = "Return the connection to the state of a new one."},
    {.name = "quit",
     .run = quit,
     .arity = -1,
     .flags = kAlwaysAllowed | kNotQueued | kWhileSubscribed,
     .summary = "Close the connection once its replies are sent."},
};

}  // namespace

std::span<const Command> tables::connection() { return kConnectionCommands; }

}  // namespace dunlin
