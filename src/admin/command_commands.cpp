// COMMAND: the table, as clients read it.

#include <algorithm>

#include "dunlin/admin/admin_commands.h"
#include "dunlin/admin/command_report.h"
#include "dunlin/base/glob.h"
#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

/// The commands that the arguments from 2 on name, null for an unknown one; all but subcommands if there are
/// none.
std::vector<const RegisteredCommand*> named_commands(const CommandTable& table, const Call& call) {
  std::vector<const RegisteredCommand*> named;
  for (size_t i = 2; i < call.size(); ++i) named.push_back(table.find_by_name(call.arg(i)));
  if (!named.empty()) return named;
  for (const RegisteredCommand& command : table.all()) {
    if (!command.parent && !command.disabled) named.push_back(&command);
  }
  return named;
}

Status command_info(const CommandTable& table, Call& call) {
  const auto commands = named_commands(table, call);
  Reply reply = call.reply();
  reply.array(commands.size());
  for (const RegisteredCommand* command : commands) {
    if (command) {
      reply_command_info(reply, *command);
    } else {
      reply.null();
    }
  }
  return {};
}

Status command_count(const CommandTable& table, Call& call) {
  return call.reply().integer(named_commands(table, call).size());
}

Status command_docs(const CommandTable& table, Call& call) {
  auto commands = named_commands(table, call);
  std::erase(commands, nullptr);
  Reply reply = call.reply();
  reply.map(commands.size());
  for (const RegisteredCommand* command : commands) reply_command_docs(reply.field(command->name), *command);
  return {};
}

bool passes_filter(const Call& call, const RegisteredCommand& command) {
  if (call.is(3, "PATTERN")) return glob_match(call.arg(4), command.name, LetterCase::kIgnored);
  if (call.is(3, "MODULE")) return !call.arg(4).empty() && call.arg(4) == module_of(command.group);
  const auto names = category_names();
  const auto named = std::ranges::find(names, to_lower(call.arg(4)));
  return named != names.end() && (command.categories >> (named - names.begin()) & 1) != 0;
}

Status command_list(const CommandTable& table, Call& call) {
  const bool filtered = call.size() == 5 && call.is(2, "FILTERBY") &&
                        (call.is(3, "MODULE") || call.is(3, "ACLCAT") || call.is(3, "PATTERN"));
  if (call.size() > 2 && !filtered) return errors::kSyntax;
  std::vector<std::string_view> names;
  for (const RegisteredCommand& command : table.all()) {
    if (!command.disabled && (!filtered || passes_filter(call, command))) names.push_back(command.name);
  }
  return call.reply().bulk_array(names);
}

template <bool kWithFlags>
Status command_getkeys(const CommandTable& table, Call& call) {
  const Args args = call.args(2);
  const RegisteredCommand* command = table.find(args);
  if (!command) return Error("ERR Invalid command specified");
  if (command->keys[0].kind == KeySpec::Kind::kNone || (command->keys[0].flags & kNotKey) != 0) {
    return Error("ERR The command has no key arguments");
  }
  if (!command->accepts_count(args.size()))
    return Error("ERR Invalid number of arguments specified for command");
  KeyUses uses;
  if (!command->keys_in(args, uses)) uses.clear();
  if (uses.empty() && (command->flags & kNoMandatoryKeys) == 0)
    return Error("ERR Invalid arguments specified for command");

  Reply reply = call.reply();
  reply.array(uses.size());
  for (const KeyUse& use : uses) {
    if (kWithFlags) reply.array(2);
    reply.bulk(args[use.index]);
    if (kWithFlags) reply_key_flags(reply, use.flags);
  }
  return {};
}

constexpr Command command_row(std::string_view name, Handler run, int arity, std::string_view syntax,
                              std::string_view summary, std::string_view tips = "") {
  return {.name = name,
          .run = run,
          .arity = arity,
          .flags = kLoading | kStale,
          .tips = tips,
          .syntax = syntax,
          .summary = summary};
}

constexpr std::string_view kAnyOrder = "nondeterministic_output_order";

constexpr Command kCommandCommands[] = {
    command_row("command", with<command_info>, -1, "", "Describe every command.", kAnyOrder),
    command_row("command|count", with<command_count>, 2, "", "Count the commands."),
    command_row("command|info", with<command_info>, -2, "[command-name ...]",
                "Describe commands: arity, flags and keys.", kAnyOrder),
    command_row("command|docs", with<command_docs>, -2, "[command-name ...]",
                "Describe commands: purpose and arguments.", kAnyOrder),
    command_row("command|list", with<command_list>, -2,
                "[FILTERBY <MODULE module-name|ACLCAT category|PATTERN pattern>]",
                "List the names of commands.", kAnyOrder),
    command_row("command|getkeys", with<command_getkeys<false>>, -3, "command [arg ...]",
                "Pick the keys out of a request."),
    command_row("command|getkeysandflags", with<command_getkeys<true>>, -3, "command [arg ...]",
                "Pick the keys out of a request, with what it does to each."),
};

}  // namespace

void add_command_commands(CommandTable& table) { table.add(Group::kConnection, kCommandCommands, &table); }

}  // namespace dunlin
