#include "dunlin/admin/debug_command.h"

#include <algorithm>
#include <chrono>
#include <thread>

#include "dunlin/base/log.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/engine.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

Status debug_help(Call& call) {
  const auto& actions = call.engine().debug_actions;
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
  const auto seconds = call.real(2);
  if (!seconds) return seconds.error();
  std::this_thread::sleep_for(std::chrono::duration<double>(std::clamp(*seconds, 0.0, kLongestSleep)));
  return call.reply().ok();
}

Status debug_set_active_expire(Call& call) {
  const auto enabled = call.integer(2);
  if (!enabled) return enabled.error();
  call.engine().keyspace.expires_unasked = *enabled != 0;
  return call.reply().ok();
}

Status debug_log(Call& call) {
  log::warning("DEBUG LOG: {}", call.arg(2));
  return call.reply().ok();
}

}  // namespace

DebugCommand::DebugCommand(Engine& engine) {
  static constexpr Command kCommands[] = {
      {.name = "debug",
       .run = with<&DebugCommand::run>,
       .arity = -2,
       .flags = kAdmin | kNoScript | kLoading | kStale,
       .syntax = "subcommand [arg ...]",
       .summary = "Reach into the server, for tests. DEBUG HELP lists how."},
  };
  engine.commands.add(Group::kServer, kCommands, this);
  engine.config.add({.name = "enable-debug-command",
                     .value = bind_enum(exposure_, {"no", "yes", "local"}),
                     .flags = kImmutable,
                     .summary = "Who may use DEBUG."});
  auto& actions = engine.debug_actions;
  actions.push_back({"help", 2, debug_help, "", "Print this help."});
  actions.push_back({"sleep", 3, debug_sleep, "seconds", "Stop the whole server for a while."});
  actions.push_back({"set-active-expire", 3, debug_set_active_expire, "<0|1>",
                     "Whether keys expire without being looked up."});
  actions.push_back({"log", 3, debug_log, "message", "Write a line to the log."});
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
  for (const DebugAction& action : call.engine().debug_actions) {
    if (call.is(1, action.name) && fits_arity(call.size(), action.arity)) return action.run(call);
  }
  return errors::bad_subcommand(call.name(), call.arg(1));
}

}  // namespace dunlin
