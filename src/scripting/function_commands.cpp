#include "dunlin/scripting/function_commands.h"

#include <bit>

#include "dunlin/base/glob.h"
#include "dunlin/engine/options.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin::scripting {
namespace {

constexpr std::string_view kEngineName = "LUA";

/// Makes the call count towards the save rules and go to the write feed.
void note_library_change(Call& call) { ++call.keyspace().changes; }

void write_function(Reply reply, const Function& function) {
  reply.map(3);
  reply.field("name").bulk(function.name);
  reply.field("description").bulk_or_null(function.description);
  reply.field("flags").set(std::popcount(function.flags));
  for (const std::string_view name : kScriptFlagNames) {
    if ((function.flags & script_flag_named(name)) != 0) reply.simple(name);
  }
}

void write_library(Reply reply, const Library& library, bool with_code) {
  reply.map(with_code ? 4 : 3);
  reply.field("library_name").bulk(library.name);
  reply.field("engine").bulk(kEngineName);
  reply.field("functions").array(library.functions.size());
  for (const auto& [key, function] : library.functions) write_function(reply, function);
  if (with_code) reply.field("library_code").bulk(library.source);
}

}  // namespace

FunctionCommands::FunctionCommands(const Parts& parts, ScriptRunner& runner)
    : runner_(runner), store_(parts, runner) {
  static constexpr std::string_view kCallSyntax = "function numkeys [key [key ...]] [arg [arg ...]]";
  static constexpr Command kCommands[] = {
      script_command("fcall", with<&FunctionCommands::fcall>, with<&FunctionCommands::fcall_flags>,
                     kCallSyntax, "Call a function of a loaded library."),
      script_command("fcall_ro", with<&FunctionCommands::fcall>, with<&FunctionCommands::fcall_flags>,
                     kCallSyntax, "Call a function that is flagged no-writes."),
      {.name = "function", .arity = -2, .summary = "Manage libraries of Lua functions."},
      {.name = "function|load",
       .run = with<&FunctionCommands::load>,
       .arity = -3,
       .flags = kWrite | kDenyOom | kNoScript,
       .tips = kOnAllShards,
       .syntax = "[REPLACE] function-code",
       .summary = "Add a library, and tell its name."},
      {.name = "function|delete",
       .run = with<&FunctionCommands::remove>,
       .arity = 3,
       .flags = kWrite | kNoScript,
       .tips = kOnAllShards,
       .syntax = "library-name",
       .summary = "Remove a library with its functions."},
      {.name = "function|flush",
       .run = with<&FunctionCommands::flush>,
       .arity = -2,
       .flags = kWrite | kNoScript,
       .tips = kOnAllShards,
       .syntax = "[ASYNC|SYNC]",
       .summary = "Remove all libraries."},
      {.name = "function|list",
       .run = with<&FunctionCommands::list>,
       .arity = -2,
       .flags = kNoScript,
       .tips = "nondeterministic_output_order",
       .syntax = "[LIBRARYNAME pattern] [WITHCODE]",
       .summary = "Describe the libraries and their functions."},
      {.name = "function|stats",
       .run = with<&FunctionCommands::stats>,
       .arity = 2,
       .flags = kNoScript | kAllowBusy,
       .tips = "nondeterministic_output request_policy:all_shards response_policy:special",
       .summary = "Tell which function is running, and how many are loaded."},
      {.name = "function|kill",
       .run = with<&FunctionCommands::kill>,
       .arity = 2,
       .flags = kNoScript | kAllowBusy,
       .tips = kOnOneShard,
       .summary = "End the running function, unless it has written."},
  };
  parts.commands.add(Group::kScripting, kCommands, this);
}

Status FunctionCommands::fcall(Call& call) {
  const Function* function = store_.find(call.arg(1));
  if (!function) return Error("ERR Function not found");
  const auto key_count = DUNLIN_TRY(ScriptRunner::count_keys(call, {"ERR Bad number of keys provided"}));
  const Script script{ScriptKind::kFunction, function->name, function->flags, function->code};
  return runner_.run(call, store_.interpreter(), script, key_count);
}

uint32_t FunctionCommands::fcall_flags(Call& call) const {
  const Function* function = store_.find(call.arg(1));
  return function ? admission_flags(call.command().flags, function->flags) : call.command().flags;
}

Status FunctionCommands::load(Call& call) {
  const size_t source = call.size() - 1;
  for (size_t i = 2; i < source; ++i) {
    if (!call.is(i, "REPLACE")) return Error::format("ERR Unknown option given: {}", call.arg(i));
  }
  const auto name = DUNLIN_TRY(store_.load(call.arg(source), source > 2));
  note_library_change(call);
  return call.reply().bulk(name);
}

Status FunctionCommands::remove(Call& call) {
  if (!store_.remove(call.arg(2))) return Error("ERR Library not found");
  note_library_change(call);
  return call.reply().ok();
}

Status FunctionCommands::flush(Call& call) {
  if (call.size() > 3) return errors::bad_subcommand("function", call.arg(1));
  const auto lazily = DUNLIN_TRY(is_lazy_flush(call, {"ERR FUNCTION FLUSH only supports SYNC|ASYNC option"}));
  store_.clear(lazily);
  note_library_change(call);
  return call.reply().ok();
}

Status FunctionCommands::list(Call& call) const {
  bool with_code = false;
  std::optional<std::string_view> pattern;
  Options options(call, 2);
  while (options.next()) {
    if (!with_code) options.flag("WITHCODE", with_code);
    if (!pattern && options.take("LIBRARYNAME")) {
      if (options.left() == 0) return Error("ERR library name argument was not given");
      pattern = options.text();
    }
  }
  if (options.left() > 0) return Error::format("ERR Unknown argument {}", options.text());
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  size_t count = 0;
  for (const auto& [name, library] : store_.libraries()) {
    if (pattern && !glob_match(*pattern, name, LetterCase::kIgnored)) continue;
    write_library(reply, library, with_code);
    ++count;
  }
  return reply.array_at(start, count);
}

Status FunctionCommands::stats(Call& call) const {
  const ScriptRunner::Run* run = runner_.current();
  if (run && run->script.kind != ScriptKind::kFunction) return runner_.busy_error();
  Reply reply = call.reply();
  reply.map(2);
  reply.field("running_script");
  if (run) {
    reply.map(3);
    reply.field("name").bulk(run->script.name);
    reply.field("command").bulk_array(run->call.args());
    reply.field("duration_ms").integer(runner_.running_millis());
  } else {
    reply.null();
  }
  reply.field("engines").map(1);
  reply.field(kEngineName).map(2);
  reply.field("libraries_count").integer(store_.libraries().size());
  return reply.field("functions_count").integer(store_.function_count());
}

Status FunctionCommands::kill(Call& call) { return runner_.kill(call, ScriptKind::kFunction); }

}  // namespace dunlin::scripting
