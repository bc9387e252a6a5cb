#include "dunlin/scripting/script_runner.h"

#include <algorithm>

#include "dunlin/base/fork.h"
#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/config/config.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/scripting/conversion.h"
#include "dunlin/scripting/debug_session.h"
#include "dunlin/scripting/lua_support.h"
#include "dunlin/scripting/redis_api.h"
#include "dunlin/scripting/script_flags.h"

namespace dunlin::scripting {
namespace {

constexpr size_t kFirstKey = 3;
constexpr int64_t kServeOthersEveryMicros = 1000;
/// A block of replies up to this size is kept from one command to the next.
constexpr size_t kKeptReplySize = 16 * 1024;
constexpr ErrorText kKilled{"ERR Script killed by user with SCRIPT KILL..."};

void push_list(lua_State* lua, Args items) {
  lua_createtable(lua, static_cast<int>(items.size()), 0);
  for (int index = 0; const std::string_view item : items) {
    push_text(lua, item);
    lua_rawseti(lua, -2, ++index);
  }
}

/// Takes them off the stack.
void set_keys_and_argv(Interpreter& interpreter) {
  interpreter.set_global("ARGV");
  interpreter.set_global("KEYS");
}

/// Gates word their errors for clients; a script's author is told what it was that the script tried.
Error reworded_for_script(const Error& refusal) {
  constexpr std::string_view kNoPermission = "NOPERM ";
  const std::string_view message = refusal.message();
  if (message.starts_with(kNoPermission))
    return Error::format("ERR ACL failure in script: {}", message.substr(kNoPermission.size()));
  if (message.starts_with("MASTERDOWN ")) return Error("ERR Can not execute the command on a stale replica");
  return refusal;
}

}  // namespace

ScriptRunner::ScriptRunner(const Parts& parts)
    : parts_(parts),
      busy_gate_(parts.events.gates, [this](Call& call) { return admit_other(call); }, GateOrder::kBusy) {
  add_settings();
}

void ScriptRunner::add_settings() {
  parts_.config.add({.name = "busy-reply-threshold",
                     .alias = "lua-time-limit",
                     .value = bind_integer(busy_after_millis_, 0),
                     .summary = "Milliseconds after which a script lets others be told BUSY; 0 for never."});
  parts_.config.add({.name = "lua-memory-limit",
                     .value = bind_bytes(memory_limit_),
                     .summary = "The most memory for scripts, and as much for functions; 0 for no limit."});
  parts_.config.add({.name = "lua-enable-deprecated-api",
                     .alias = "lua-enable-insecure-api",
                     .value = bind_flag(has_deprecated_api_),
                     .flags = kImmutable,
                     .summary = "Let scripts call `getfenv` and `setfenv`."});
  parts_.debug_actions.push_back({"set-disable-deny-scripts", 3,
                                  [this](Call& call) -> Status {
                                    allows_any_command_ = call.arg(2) != "0";
                                    return call.reply().ok();
                                  },
                                  "<0|1>", "Whether scripts may call commands that are flagged noscript."});
}

Result<size_t> ScriptRunner::count_keys(const Call& call, ErrorText not_a_number) {
  const auto count = DUNLIN_TRY(call.integer(2, not_a_number));
  if (count > std::ssize(call.args(kFirstKey)))
    return Error("ERR Number of keys can't be greater than number of args");
  if (count < 0) return Error("ERR Number of keys can't be negative");
  return static_cast<size_t>(count);
}

Status ScriptRunner::run(Call& call, Interpreter& interpreter, const Script& script, size_t key_count) {
  const bool is_read_only_command = (call.command().flags & kReadOnly) != 0;
  if (is_read_only_command && (script.flags & (kNoWrites | kUndeclared)) == 0)
    return Error("ERR Can not execute a script with write flag using *_ro command.");
  if (parts_.keyspace.is_clustered && (script.flags & kNoCluster) != 0)
    return Error("ERR Can not run script on cluster, 'no-cluster' flag is set.");
  call.propagate_nothing();  // its commands pass on their own effects

  lua_State* lua = interpreter.state();
  const bool is_eval = script.kind == ScriptKind::kEval;
  if (parts_.state.redis_version != usual_version_ || has_shown_other_version_) {
    has_shown_other_version_ = true;
    show_redis_version(interpreter, parts_.state.redis_version);
  }
  script.code.push();
  push_list(lua, call.args(kFirstKey).first(key_count));
  push_list(lua, call.args(kFirstKey + key_count));
  if (is_eval) set_keys_and_argv(interpreter);

  Run state{.call = call,
            .script = script,
            .is_read_only = is_read_only_command || (script.flags & kNoWrites) != 0,
            .started = read_ticks(),
            .feed_targets = WriteFeed::kToAll};
  if (parts_.keyspace.is_clustered && key_count > 0) state.slot = slot_of(call.key(kFirstKey));
  begin(state);
  const auto watchdog = [this] { return watch(); };
  const auto tracer = [&](lua_State* thread, lua_Debug* frame) {
    return script.session->on_line(thread, frame);
  };
  const int argument_count = is_eval ? 0 : 2;
  const auto failure = script.session ? interpreter.call_traced(argument_count, watchdog, tracer)
                                      : interpreter.call(argument_count, watchdog);
  if (failure) reply_with_failure(*failure);
  Status outcome =
      failure ? Status() : reply_with_value(call, lua, client_->protocol, interpreter.buffer_limit());
  end();

  if (is_eval) {
    lua_pushnil(lua);
    lua_pushnil(lua);
    set_keys_and_argv(interpreter);
  }
  interpreter.finish(script.code);
  return outcome;
}

void ScriptRunner::begin(Run& run) {
  if (!client_) client_.emplace(parts_, nullptr);
  Client& caller = run.call.client();
  client_->caller = &caller;
  client_->db = caller.db;
  client_->protocol = Protocol::kResp2;
  client_->modes = caller.modes & kReplaying;
  current_ = &run;
}

void ScriptRunner::end() {
  current_ = nullptr;
  client_->caller = nullptr;
  discard_reply();
  busy_gate_.set_active(false);
}

void ScriptRunner::reply_with_failure(const ScriptFailure& failure) {
  Call& call = current_->call;
  const std::string message = failure.place.empty() ? failure.message
                                                    : fmt::format("{} script: {}, on {}.", failure.message,
                                                                  current_->script.name, failure.place);
  call.reply().error(message);
  ++call.command().stats.failed;
  if (!failure.is_counted) parts_.engine.count_error(message);
  parts_.clients.request_failed(call.client(), Error(message));
}

std::string_view ScriptRunner::call_command() noexcept {
  DebugSession* session = current_->script.session;
  if (!session) return run_command();
  session->on_command(words_.views);
  const std::string_view reply = run_command();
  session->on_reply(reply);
  return reply;
}

std::string_view ScriptRunner::run_command() {
  discard_reply();
  client_->output.set_limit(memory_limit_ > 0 ? memory_limit_ : SIZE_MAX);
  const Request request{.args = words_.views, .command = parts_.commands.find(words_.views)};
  Call call(parts_.engine, parts_.keyspace, *client_, request, Origin::kScript);
  if (const Status admitted = admit_command(call); admitted) {
    client_->last_command = request.command;
    current_->has_written = current_->has_written || (request.command->flags & kWrite) != 0;
    const unsigned usual_targets = std::exchange(parts_.feed.targets, current_->feed_targets);
    parts_.engine.run(call);
    parts_.feed.targets = usual_targets;
  } else {
    parts_.engine.reject(call, admitted.error());
  }
  return whole_reply();
}

std::string_view ScriptRunner::whole_reply() {
  OutputBuffer& output = client_->output;
  if (output.overflowed()) {
    output = OutputBuffer();
    parts_.engine.reply_error(*client_, Error(std::string(kOutOfLuaMemory)));
  }
  if (output.segment_count() > 0) return joined_reply_ = output.take();
  std::string_view whole = "$-1\r\n";  // for a command that stays silent
  output.peek({&whole, 1});
  return whole;
}

void ScriptRunner::discard_reply() {
  OutputBuffer& output = client_->output;
  output.size() > kKeptReplySize ? output.clear() : output.rewind();
  if (!joined_reply_.empty()) std::string().swap(joined_reply_);
}

Status ScriptRunner::admit_command(Call& call) {
  const RegisteredCommand* command = call.request().command;
  if (current_->is_killed) return kKilled;
  if (!command) return Error("ERR Unknown Redis command called from script");
  if (!command->accepts_count(call.size()))
    return Error("ERR Wrong number of args calling Redis command from script");
  // Not even DEBUG lets a script enter Lua again, or open a transaction on the client that all scripts share.
  const bool is_lifted =
      allows_any_command_ && (command->categories & (kCatScripting | kCatTransaction | kCatPubSub)) == 0;
  if ((command->flags & kNoScript) != 0 && !is_lifted)
    return Error("ERR This Redis command is not allowed from script");
  if (current_->script.session && is_forked_child() &&
      ((command->flags & kNoScript) != 0 || command->has(kReachesOut)))
    return Error("ERR This command cannot be rolled back; debug it with SCRIPT DEBUG SYNC");
  if (current_->is_read_only && (command->flags & (kWrite | kMayReplicate)) != 0)
    return Error("ERR Write commands are not allowed from read-only scripts.");
  if (!parts_.events.gates.has_listeners() || (client_->modes & kReplaying) != 0) return {};

  if ((current_->script.flags & kAllowOom) != 0) call.waive(kDenyOom);
  if (current_->has_written) call.waive(kWrite | kDenyOom);  // stopping now would leave half its work
  if (const Status admitted = parts_.engine.admit(call, GateOrder::kStale); !admitted)
    return reworded_for_script(admitted.error());
  if (parts_.state.out_of_memory && (call.flags() & kDenyOom) != 0) return errors::kOutOfMemory;
  return call.slot ? admit_slot(*call.slot) : Status();
}

Status ScriptRunner::admit_slot(Slot slot) {
  if (!current_->slot) current_->slot = slot;
  if (current_->slot == slot) return {};
  if ((current_->script.flags & (kAllowCrossSlotKeys | kUndeclared)) == 0)
    return Error("ERR Script attempted to access keys that do not hash to the same slot");
  current_->call.slot.reset();
  return {};
}

Result<bool> ScriptRunner::is_permitted() {
  const Request request{.args = words_.views, .command = parts_.commands.find(words_.views)};
  if (!request.command) return Error("ERR Invalid command passed to redis.acl_check_cmd()");
  if (!request.command->accepts_count(request.args.size()))
    return Error("ERR Wrong number of args for redis.acl_check_cmd()");
  Call call(parts_.engine, *client_, request, Origin::kInquiry);
  return parts_.engine.admit(call, GateOrder::kAcl).has_value();
}

int64_t ScriptRunner::running_millis() const {
  return static_cast<int64_t>(ticks_to_micros(ticks_between(current_->started, read_ticks())) / 1000);
}

std::string_view ScriptRunner::watch() {
  if (const DebugSession* session = current_->script.session; session && session->is_attached()) return {};
  if (!busy_gate_.active()) {
    if (busy_after_millis_ == 0 || running_millis() < busy_after_millis_) return {};
    log::warning("{}: it has run for {} ms, and {} KILL may stop it. Its name is {}.",
                 log_phrase::kSlowScript, running_millis(),
                 current_->script.kind == ScriptKind::kEval ? "SCRIPT" : "FUNCTION", current_->script.name);
    busy_gate_.set_active(true);
  }
  if (read_ticks() >= serve_others_at_) {
    parts_.events.loop_held();
    serve_others_at_ = read_ticks() + micros_to_ticks(kServeOthersEveryMicros);
  }
  return current_->is_killed ? kKilled.text : "";
}

Status ScriptRunner::admit_other(Call& call) const {
  if (!call.command().has(kAllowBusy) || (call.flags() & kAllowBusy) == 0) return busy_error();
  return {};
}

ErrorText ScriptRunner::busy_error() const {
  if (current_->script.kind == ScriptKind::kEval)
    return {"BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE."};
  return {"BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE."};
}

Status ScriptRunner::kill(Call& call, ScriptKind kind) {
  if (!current_) return Error("NOTBUSY No scripts in execution right now.");
  if ((client_->modes & kReplaying) != 0) {
    return Error(
        "UNKILLABLE The busy script was sent by a master instance in the context of replication and cannot "
        "be "
        "killed.");
  }
  if (current_->has_written) {
    return Error(
        "UNKILLABLE Sorry the script already executed write commands against the dataset. You can either "
        "wait "
        "the script termination or kill the server in a hard way using the SHUTDOWN NOSAVE command.");
  }
  if (current_->script.kind != kind) return busy_error();
  log::warning("Stopping the script, as a client asked");
  current_->is_killed = true;
  return call.reply().ok();
}

Result<bool> is_lazy_flush(const Call& call, ErrorText problem) {
  if (call.size() == 2) return call.keyspace().reclaimer.settings.lazy_flush;
  if (call.size() > 3 || !(call.is(2, "ASYNC") || call.is(2, "SYNC"))) return problem;
  return call.is(2, "ASYNC");
}

}  // namespace dunlin::scripting
