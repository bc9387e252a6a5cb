#include "dunlin/scripting/debugger.h"

#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>

#include "dunlin/base/fork.h"
#include "dunlin/base/log.h"
#include "dunlin/scripting/debug_session.h"

namespace dunlin::scripting {
namespace {

/// Their connections are no longer the server's, so `maxclients` does not bound them.
constexpr size_t kMaxForkedSessions = 16;

}  // namespace

Debugger::Debugger(const Parts& parts, ScriptRunner& runner)
    : parts_(parts),
      runner_(runner),
      on_forget_(parts.clients.forget, [this](Client& client) { forget(client); }),
      on_tick_(parts.events.tick, [this] { reap_children(); }) {}

Status Debugger::choose_mode(Call& call) {
  const Client& client = call.client();
  if (call.is(2, "NO")) {
    forget(client);
    return call.reply().ok();
  }
  if (!call.is(2, "YES") && !call.is(2, "SYNC")) return Error("ERR Use SCRIPT DEBUG YES/SYNC/NO");
  if (!client.output.empty()) return Error("ERR SCRIPT DEBUG must be called outside a pipeline");
  if (!client.link || client.role != ClientRole::kNormal)
    return Error("ERR Only an ordinary connection can debug scripts");
  modes_[client.id] = call.is(2, "YES") ? Mode::kForked : Mode::kSynchronous;
  on_forget_.set_active(true);
  return call.reply().ok();
}

void Debugger::forget(const Client& client) {
  modes_.erase(client.id);
  on_forget_.set_active(!modes_.empty());
}

Status Debugger::debug(Call& call, FunctionRef<Status(DebugSession&)> evaluate) {
  if (call.origin() != Origin::kClient) return Error("ERR A script cannot be debugged inside a transaction");
  Client& client = call.client();
  parts_.events.before_send();  // the session also sends the replies to earlier requests
  if (modes_.at(client.id) == Mode::kForked) return fork_session(call, evaluate);
  log::notice("Debugging a script for {}; nobody else is served meanwhile", client.link->peer_address());
  run_session(call, evaluate);
  client.close_after_reply();
  return {};
}

Status Debugger::fork_session(Call& call, FunctionRef<Status(DebugSession&)> evaluate) {
  reap_children();
  if (children_.size() >= kMaxForkedSessions) return Error("ERR Too many debugging sessions are open");
  Client& client = call.client();
  const auto pid = fork_detached({client.link->descriptor()});
  if (!pid) return Error::format("ERR Cannot start the debugger: {}", pid.error().message());
  if (*pid == 0) {
    // The write feed is flushed when a request ends, which this one never does.
    run_session(call, evaluate);
    DebugChannel(client).flush();
    _exit(EXIT_SUCCESS);
  }
  log::notice("Debugging a script for {} in process {}", client.link->peer_address(), *pid);
  children_.push_back(*pid);
  on_tick_.set_active(true);
  client.link->hand_over();
  client.close();
  return {};
}

void Debugger::run_session(Call& call, FunctionRef<Status(DebugSession&)> evaluate) noexcept {
  Client& client = call.client();
  DebugChannel channel(client);
  DebugSession session(runner_, channel, call.arg(1));
  channel.flush();
  if (const Status outcome = evaluate(session); !outcome) {
    ++call.command().stats.failed;
    parts_.engine.reply_error(client, outcome.error());
  }
  const std::string reply = client.output.take();
  channel.say("<endsession>");
  channel.end_answer();
  client.output.append(reply);
}

void Debugger::reap_children() {
  std::erase_if(children_, [](pid_t child) { return waitpid(child, nullptr, WNOHANG) != 0; });
  on_tick_.set_active(!children_.empty());
}

}  // namespace dunlin::scripting
