#include "dunlin/admin/debug_command.h"

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <thread>

#include "dunlin/base/log.h"
#include "dunlin/config/config.h"
#include "dunlin/containers/dict.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/engine.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

Status debug_help(const DebugActions& actions, Call& call) {
  Reply reply = call.reply();
  reply.array(1 + 2 * actions.size());
  reply.simple("DEBUG <subcommand> [<arg> [value] [opt] ...]. Subcommands are:");
  for (const DebugAction& action : actions) {
    reply.simple(trim(fmt::format("{} {}", to_upper(action.name), action.syntax)));
    reply.simple(fmt::format("    {}", action.summary));
  }
  return {};
}

Status debug_sleep(Call& call) {
  constexpr double kLongestSleep = 1e9;
  const auto seconds = DUNLIN_TRY(call.real(2));
  std::this_thread::sleep_for(std::chrono::duration<double>(std::clamp(seconds, 0.0, kLongestSleep)));
  return call.reply().ok();
}

Status debug_set_active_expire(Call& call) {
  const auto enabled = DUNLIN_TRY(call.integer(2));
  call.keyspace().expires_unasked = enabled != 0;
  return call.reply().ok();
}

Status debug_allow_expired(Engine& engine, Call& call) {
  const auto allowed = DUNLIN_TRY(call.integer(2));
  call.keyspace().expiry_mode = allowed != 0 ? ExpiryMode::kIgnore : ExpiryMode::kDelete;
  engine.update_expiry_mode();
  return call.reply().ok();
}

Status debug_log(Call& call) {
  log::warning("DEBUG LOG: {}", call.arg(2));
  return call.reply().ok();
}

Status debug_error(Call& call) { return Error(std::string(call.arg(2))); }

Status debug_packed_threshold(Call& call) {
  const auto bytes = parse_byte_size(call.arg(2));
  if (!bytes || *bytes >= int64_t{1} << 32)
    return Error("ERR argument must be a memory value bigger than 1 and smaller than 4gb");
  call.keyspace().limits.list.node_byte_cap = *bytes == 0 ? ListLimits().node_byte_cap : *bytes;
  return call.reply().ok();
}

template <int kSignal>
Status debug_crash(Call& /*call*/) {
  std::ignore = std::raise(kSignal);
  std::abort();
}

/// A sample of each type of reply, for the tests of clients and scripts.
Status debug_protocol(Call& call) {
  Reply reply = call.reply();
  if (call.is(2, "string")) return reply.bulk("Hello World");
  if (call.is(2, "integer")) return reply.integer(12345);
  // NOLINTNEXTLINE(modernize-use-std-numbers): clients' tests expect these very digits
  if (call.is(2, "double")) return reply.real(3.141);
  if (call.is(2, "bignum")) return reply.big_number("1234567999999999999999999999999999999");
  if (call.is(2, "null")) return reply.null();
  if (call.is(2, "verbatim")) return reply.verbatim("This is a verbatim\nstring");
  if (call.is(2, "true") || call.is(2, "false")) return reply.boolean(call.is(2, "true"));
  if (call.is(2, "array") || call.is(2, "set")) {
    call.is(2, "set") ? reply.set(3) : reply.array(3);
    return reply.raw(":0\r\n:1\r\n:2\r\n");
  }
  if (call.is(2, "map")) {
    reply.map(3);
    for (int key = 0; key < 3; ++key) {
      reply.integer(key);
      reply.boolean(key == 1);
    }
    return {};
  }
  if (call.is(2, "attrib")) {
    if (reply.is_resp3()) reply.raw("|1\r\n$14\r\nkey-popularity\r\n*2\r\n$7\r\nkey:123\r\n:90\r\n");
    return reply.bulk("Some real reply following the attribute");
  }
  if (call.is(2, "push")) {
    if (!reply.is_resp3()) return Error("ERR RESP2 is not supported by this command");
    reply.bulk("Some real reply following the push reply");
    reply.push(2);
    return reply.field("server-cpu-usage").integer(42);
  }
  return Error(
      "ERR Wrong protocol type name. Please use one of the following: "
      "string|integer|double|bignum|null|array|set|map|attrib|push|verbatim|true|false");
}

}  // namespace

DebugCommand::DebugCommand(const Parts& parts) : actions_(parts.debug_actions) {
  static constexpr Command kCommands[] = {
      {.name = "debug",
       .run = with<&DebugCommand::run>,
       .arity = -2,
       .flags = kAdmin | kNoScript | kLoading | kStale,
       .syntax = "subcommand [arg ...]",
       .summary = "Reach into the server, for tests. DEBUG HELP lists how."},
  };
  parts.commands.add(Group::kServer, kCommands, this);
  parts.config.add({.name = "enable-debug-command",
                    .value = bind_enum(exposure_, {"no", "yes", "local"}),
                    .flags = kImmutable,
                    .summary = "Who may use DEBUG."});
  auto& actions = parts.debug_actions;
  actions.push_back(
      {"help", 2, [this](Call& call) { return debug_help(actions_, call); }, "", "Print this help."});
  actions.push_back({"sleep", 3, debug_sleep, "seconds", "Stop the whole server for a while."});
  actions.push_back({"set-active-expire", 3, debug_set_active_expire, "<0|1>",
                     "Whether keys expire without being looked up."});
  actions.push_back({"set-allow-access-expired", 3,
                     std::bind_front(debug_allow_expired, std::ref(parts.engine)), "<0|1>",
                     "Whether keys and fields count as alive past their expiry time."});
  actions.push_back({"error", 3, debug_error, "text", "Reply with this error."});
  actions.push_back({"quicklist-packed-threshold", 3, debug_packed_threshold, "size",
                     "Keep the nodes of lists under this size, unless they hold one element; 0 undoes it."});
  actions.push_back({"segfault", 2, debug_crash<SIGSEGV>, "", "Crash with SIGSEGV."});
  actions.push_back({"panic", 2, debug_crash<SIGABRT>, "", "Crash with SIGABRT."});
  const auto allow_resizing = [this](Call& call) -> Status {
    resize_hold_ = call.arg(2) == "0" ? std::make_shared<DictResizeHold>() : nullptr;
    return call.reply().ok();
  };
  actions.push_back(
      {"dict-resizing", 3, allow_resizing, "<0|1>", "With 0, tables put off resizing as long as they can."});
  actions.push_back({"log", 3, debug_log, "message", "Write a line to the log."});
  actions.push_back({"protocol", 3, debug_protocol, "type", "Reply with a sample of that type."});
}

Status DebugCommand::run(Call& call) const {
  if (!is_exposed(exposure_, call.client())) {
    return Error(
        "ERR DEBUG command not allowed. If the enable-debug-command option is set to \"local\", you can run "
        "it "
        "from a local connection, otherwise you need to set this option in the configuration file, and then "
        "restart the server.");
  }
  call.propagate_nothing();
  for (const DebugAction& action : actions_) {
    if (call.is(1, action.name) && fits_arity(call.size(), action.arity)) return action.run(call);
  }
  return errors::bad_subcommand(call.name(), call.arg(1));
}

}  // namespace dunlin
