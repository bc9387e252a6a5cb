#include "dunlin/admin/command_report.h"

#include <algorithm>
#include <bit>

#include "dunlin/admin/command_history.h"
#include "dunlin/admin/syntax.h"
#include "dunlin/base/text.h"

namespace dunlin {
namespace {

using Names = std::vector<std::string>;

constexpr std::string_view kCommandFlagNames[] = {
    "write",    "readonly",     "denyoom",           "admin",
    "pubsub",   "noscript",     "blocking",          "loading",
    "stale",    "skip_monitor", "skip_slowlog",      "asking",
    "fast",     "no_auth",      "no_mandatory_keys", "no_async_loading",
    "no_multi", "allow_busy"};
constexpr std::string_view kKeyFlagNames[] = {
    "RO",     "RW",     "OW",      "RM",         "access",        "update",
    "insert", "delete", "not_key", "incomplete", "variable_flags"};

Names names_of_bits(uint32_t bits, std::span<const std::string_view> names, std::string_view prefix = "") {
  Names set;
  for (size_t bit = 0; bit < names.size(); ++bit) {
    if ((bits >> bit & 1) != 0) set.push_back(std::string(prefix).append(names[bit]));
  }
  return set;
}

void reply_names(Reply reply, const Names& names) {
  reply.set(names.size());
  for (const std::string& name : names) reply.simple(name);
}

/// Starts a `{type, spec}` map whose spec has `fields` fields.
Reply start_search_step(Reply reply, std::string_view type, size_t fields) {
  reply.map(2);
  reply.field("type").bulk(type);
  reply.field("spec").map(fields);
  return reply;
}

/// What a reader could not tell from the spec itself, if anything.
std::string_view key_note(const RegisteredCommand& command, const KeySpec& spec) {
  if (spec.kind == KeySpec::Kind::kUnknown) return "These keys have no fixed position among the arguments.";
  if ((spec.flags & kVariableFlags) != 0) return "The other arguments decide which of these flags apply.";
  return command.group == Group::kScripting ? "The flags cover all that a script might do with its keys."
                                            : "";
}

void reply_key_spec(Reply reply, const KeySpec& spec, std::string_view note) {
  reply.map(note.empty() ? 3 : 4);
  if (!note.empty()) reply.field("notes").bulk(note);
  reply_key_flags(reply.field("flags"), spec.flags);
  reply.field("begin_search");
  if (spec.kind == KeySpec::Kind::kUnknown) {
    start_search_step(reply, "unknown", 0);
  } else if (spec.keyword.empty()) {
    start_search_step(reply, "index", 1).field("index").integer(spec.index);
  } else {
    start_search_step(reply, "keyword", 2).field("keyword").bulk(spec.keyword);
    reply.field("startfrom").integer(spec.index);
  }
  reply.field("find_keys");
  if (spec.kind == KeySpec::Kind::kUnknown) {
    start_search_step(reply, "unknown", 0);
  } else if (spec.kind == KeySpec::Kind::kCounted) {
    start_search_step(reply, "keynum", 3).field("keynumidx").integer(0);
    reply.field("firstkey").integer(1);
    reply.field("keystep").integer(spec.step);
  } else {
    start_search_step(reply, "range", 3).field("lastkey").integer(spec.last);
    reply.field("keystep").integer(spec.step);
    reply.field("limit").integer(spec.limit);
  }
}

/// redis-cli goes by the type to tell which argument a word is. A name whose type depends on the command,
/// such as `start` or `timeout`, is a string, which takes any word.
std::string_view type_of_value(std::string_view name) {
  const auto is_among = [name](std::initializer_list<std::string_view> names) {
    return std::ranges::find(names, name) != names.end();
  };
  if (is_among({"key", "key1", "key2", "newkey", "source", "sourcekey", "destination", "destkey"}))
    return "key";
  if (is_among({"count",     "offset",      "seconds",  "milliseconds", "numkeys",  "numfields",
                "numids",    "numreplicas", "numlocal", "decrement",    "rank",     "len",
                "ttl",       "port",        "slot",     "start-slot",   "end-slot", "destination-db",
                "client-id", "protover"}))
    return "integer";
  if (is_among({"score", "longitude", "latitude", "radius"})) return "double";
  if (name.starts_with("unix-time-")) return "unix-time";
  return name == "pattern" ? "pattern" : "string";
}

std::string_view argument_type(const SyntaxNode& node) {
  using enum SyntaxNode::Kind;
  if (node.kind == kValue) return type_of_value(node.name);
  if (node.kind == kKeyword) return "pure-token";
  return node.kind == kChoice ? "oneof" : "block";
}

void reply_arguments(Reply reply, const std::vector<SyntaxNode>& nodes) {
  constexpr std::string_view kArgumentFlags[] = {"optional", "multiple", "multiple_token"};
  reply.array(nodes.size());
  for (const SyntaxNode& node : nodes) {
    const Names flags = names_of_bits(
        (node.optional ? 1 : 0) | (node.repeats ? 2 : 0) | (node.token_repeats ? 4 : 0), kArgumentFlags);
    reply.map(3 + (node.token.empty() ? 0 : 1) + (flags.empty() ? 0 : 1));
    reply.field("name").bulk(node.name);
    reply.field("type").bulk(argument_type(node));
    if (node.children.empty()) reply.field("display_text").bulk(node.name);
    if (!node.token.empty()) reply.field("token").bulk(node.token);
    if (!flags.empty()) reply_names(reply.field("flags"), flags);
    if (!node.children.empty()) reply_arguments(reply.field("arguments"), node.children);
  }
}

}  // namespace

void reply_key_flags(Reply reply, unsigned flags) { reply_names(reply, names_of_bits(flags, kKeyFlagNames)); }

void reply_command_info(Reply reply, const RegisteredCommand& command) {
  reply.array(10);
  reply.bulk(command.name);
  reply.integer(command.arity);
  Names flags = names_of_bits(command.flags, kCommandFlagNames);
  if (!module_of(command.group).empty()) {
    const int earlier = std::popcount(command.flags & (kWrite | kReadOnly | kDenyOom));
    flags.emplace(flags.begin() + earlier, "module");
  }
  if (command.key_range.movable) flags.emplace_back("movablekeys");
  reply_names(reply, flags);
  reply.integer(command.key_range.first);
  reply.integer(command.key_range.last);
  reply.integer(command.key_range.step);
  reply_names(reply, names_of_bits(command.categories, category_names(), "@"));

  const auto tips = split(command.tips, ' ');
  reply.set(tips.size());
  for (const std::string_view tip : tips) reply.bulk(tip);
  const std::span specs(command.keys.begin(),
                        std::ranges::find(command.keys, KeySpec::Kind::kNone, &KeySpec::kind));
  reply.set(specs.size());
  for (const KeySpec& spec : specs) reply_key_spec(reply, spec, key_note(command, spec));
  command.subcommands.empty() ? reply.set(0) : reply.array(command.subcommands.size());
  for (const RegisteredCommand* subcommand : command.subcommands) reply_command_info(reply, *subcommand);
}

void reply_command_docs(Reply reply, const RegisteredCommand& command) {
  const std::string_view module = module_of(command.group);
  reply.map((module.empty() ? 3 : 4) + (command.syntax.empty() ? 0 : 1) +
            (command.subcommands.empty() ? 0 : 1));
  reply.field("summary").bulk(command.summary);
  reply.field("since").bulk(first_version_with(command.name));
  reply.field("group").bulk(module.empty() ? group_name(command.group) : "module");
  if (!module.empty()) reply.field("module").bulk(module);
  if (!command.syntax.empty()) reply_arguments(reply.field("arguments"), parse_syntax(command.syntax));
  if (command.subcommands.empty()) return;
  reply.field("subcommands").map(command.subcommands.size());
  for (const RegisteredCommand* each : command.subcommands)
    reply_command_docs(reply.field(each->name), *each);
}

}  // namespace dunlin
