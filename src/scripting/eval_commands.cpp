#include "dunlin/scripting/eval_commands.h"

#include "dunlin/keyspace/keyspace.h"
#include "dunlin/scripting/script_flags.h"
#include "dunlin/scripting/sha1.h"

namespace dunlin::scripting {
namespace {

constexpr ErrorText kNoSuchScript{"NOSCRIPT No matching script. Please use EVAL."};

uint32_t eval_flags(Call& call) {
  const auto header = parse_script_header(call.arg(1));
  return header ? admission_flags(call.command().flags, header->flags) : call.command().flags;
}

}  // namespace

EvalCommands::EvalCommands(const Parts& parts, ScriptRunner& runner)
    : runner_(runner), debugger_(parts, runner), cache_(std::make_shared<ScriptCache>(runner, evictions_)) {
  static constexpr std::string_view kBySource = "script numkeys [key [key ...]] [arg [arg ...]]";
  static constexpr std::string_view kBySha1 = "sha1 numkeys [key [key ...]] [arg [arg ...]]";
  static constexpr Command kCommands[] = {
      script_command("eval", with<&EvalCommands::eval>, eval_flags, kBySource, "Run a Lua script."),
      script_command("eval_ro", with<&EvalCommands::eval>, eval_flags, kBySource,
                     "Run a Lua script that may only read."),
      script_command("evalsha", with<&EvalCommands::evalsha>, with<&EvalCommands::evalsha_flags>, kBySha1,
                     "Run a cached script."),
      script_command("evalsha_ro", with<&EvalCommands::evalsha>, with<&EvalCommands::evalsha_flags>, kBySha1,
                     "Run a cached script that may only read."),
      {.name = "script", .arity = -2, .summary = "Manage the cache of scripts."},
      {.name = "script|load",
       .run = with<&EvalCommands::load>,
       .arity = 3,
       .flags = kNoScript | kStale,
       .tips = kOnAllNodes,
       .syntax = "script",
       .summary = "Cache a script until SCRIPT FLUSH, and tell its SHA-1."},
      {.name = "script|exists",
       .run = with<&EvalCommands::exists>,
       .arity = -3,
       .flags = kNoScript,
       .tips = "request_policy:all_shards response_policy:agg_logical_and",
       .syntax = "sha1 [sha1 ...]",
       .summary = "Tell which of the scripts are cached."},
      {.name = "script|show",
       .run = with<&EvalCommands::show>,
       .arity = 3,
       .flags = kNoScript | kStale,
       .syntax = "sha1",
       .summary = "Tell the source of a cached script."},
      {.name = "script|flush",
       .run = with<&EvalCommands::flush>,
       .arity = -2,
       .flags = kNoScript,
       .tips = kOnAllNodes,
       .syntax = "[ASYNC|SYNC]",
       .summary = "Forget all scripts."},
      {.name = "script|kill",
       .run = with<&EvalCommands::kill>,
       .arity = 2,
       .flags = kNoScript | kAllowBusy,
       .tips = kOnOneShard,
       .summary = "End the running script, unless it has written."},
      {.name = "script|debug",
       .run = with<&EvalCommands::debug>,
       .arity = 3,
       .flags = kNoScript,
       .syntax = "<YES|SYNC|NO>",
       .summary =
           "Run the next EVAL under the debugger: on a copy of the data, or with SYNC on the data itself."},
  };
  parts.commands.add(Group::kScripting, kCommands, this);
  listeners_.add(parts.info[InfoSection::kStats],
                 [this](InfoWriter& out) { out.add("evicted_scripts", evictions_); });
  listeners_.add(parts.events.reset_stats, [this] { evictions_ = 0; });
}

Status EvalCommands::eval(Call& call) {
  if (!debugger_.is_wanted_by(call.client())) return eval_source(call, nullptr);
  return debugger_.debug(call, [&](DebugSession& session) { return eval_source(call, &session); });
}

Status EvalCommands::eval_source(Call& call, DebugSession* session) {
  const auto key_count = DUNLIN_TRY(ScriptRunner::count_keys(call, errors::kNotInteger));
  auto* const entry = DUNLIN_TRY(cache_->add(call.arg(1)));
  return run(call, *entry, key_count, session);
}

Status EvalCommands::evalsha(Call& call) {
  if (call.arg(1).size() != Sha1Text::kSize) return kNoSuchScript;
  if (debugger_.is_wanted_by(call.client()))
    return Error("ERR Please use EVAL instead of EVALSHA for debugging");
  const auto key_count = DUNLIN_TRY(ScriptRunner::count_keys(call, errors::kNotInteger));
  ScriptCache::Entry* entry = cache_->find(call.arg(1));
  if (!entry) return kNoSuchScript;
  return run(call, *entry, key_count);
}

uint32_t EvalCommands::evalsha_flags(Call& call) {
  const ScriptCache::Entry* entry = cache_->find(call.arg(1));
  return entry ? admission_flags(call.command().flags, entry->second.flags) : call.command().flags;
}

Status EvalCommands::run(Call& call, ScriptCache::Entry& entry, size_t key_count, DebugSession* session) {
  cache_->note_use(entry);
  const auto& [sha1, script] = entry;
  return runner_.run(call, cache_->interpreter(),
                     {ScriptKind::kEval, sha1, script.flags, script.code, session}, key_count);
}

Status EvalCommands::load(Call& call) {
  auto* const entry = DUNLIN_TRY(cache_->add(call.arg(2)));
  cache_->keep(*entry);
  return call.reply().bulk(entry->first);
}

Status EvalCommands::exists(Call& call) {
  Reply reply = call.reply();
  reply.array(call.size() - 2);
  for (const std::string_view sha1 : call.args(2)) reply.integer(cache_->find(sha1) ? 1 : 0);
  return {};
}

Status EvalCommands::show(Call& call) {
  const ScriptCache::Entry* const entry = cache_->find(call.arg(2));
  if (!entry) return Error("NOSCRIPT No matching script.");
  return call.reply().bulk(entry->second.source);
}

Status EvalCommands::flush(Call& call) {
  const auto lazily = DUNLIN_TRY(is_lazy_flush(call, {"ERR SCRIPT FLUSH only support SYNC|ASYNC option"}));
  auto old = std::exchange(cache_, std::make_shared<ScriptCache>(runner_, evictions_));
  if (const size_t count = old->size(); lazily && count > 0)
    call.keyspace().reclaimer.free_later(std::move(old), count);
  return call.reply().ok();
}

Status EvalCommands::kill(Call& call) { return runner_.kill(call, ScriptKind::kEval); }

}  // namespace dunlin::scripting
