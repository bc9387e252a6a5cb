#include "dunlin/engine/command_table.h"

#include <algorithm>
#include <stdexcept>

#include "dunlin/engine/call.h"
#include "dunlin/engine/errors.h"
#include "dunlin/engine/request.h"

namespace dunlin {
namespace {

constexpr size_t kMaxQuoted = 128;

struct GroupFacts {
  std::string_view name;
  uint32_t category;
  std::string_view module = {};
};
constexpr GroupFacts kGroups[] = {{"generic", kCatKeyspace},
                                  {"string", kCatString},
                                  {"bitmap", kCatBitmap},
                                  {"list", kCatList},
                                  {"hash", kCatHash},
                                  {"set", kCatSet},
                                  {"sorted-set", kCatSortedSet},
                                  {"stream", kCatStream},
                                  {"hyperloglog", kCatHyperLogLog},
                                  {"geo", kCatGeo},
                                  {"pubsub", 0},
                                  {"transactions", kCatTransaction},
                                  {"scripting", kCatScripting},
                                  {"connection", kCatConnection},
                                  {"server", 0},
                                  {"cluster", 0},
                                  {"json", kCatJson, "ReJSON"},
                                  {"bloom", kCatBloom, "bf"},
                                  {"cuckoo", kCatCuckoo, "bf"},
                                  {"cms", kCatCountMin, "bf"},
                                  {"topk", kCatTopK, "bf"},
                                  {"tdigest", kCatTDigest, "bf"},
                                  {"search", kCatSearch, "search"}};

constexpr std::string_view kCategoryNames[] = {
    "keyspace", "read",   "write",       "set",       "sortedset",  "list",        "hash",
    "string",   "bitmap", "hyperloglog", "geo",       "stream",     "pubsub",      "admin",
    "fast",     "slow",   "blocking",    "dangerous", "connection", "transaction", "scripting",
    "json",     "bloom",  "cuckoo",      "cms",       "topk",       "tdigest",     "search"};

uint32_t all_categories(Group group, const Command& row) {
  uint32_t categories = row.categories;
  if (categories == 0 && row.run) categories = kGroups[static_cast<size_t>(group)].category;
  if ((row.flags & kWrite) != 0) categories |= kCatWrite;
  if ((row.flags & kReadOnly) != 0 && (categories & kCatScripting) == 0) categories |= kCatRead;
  if ((row.flags & kAdmin) != 0) categories |= kCatAdmin | kCatDangerous;
  if ((row.flags & kPubSub) != 0) categories |= kCatPubSub;
  if ((row.flags & kBlocking) != 0) categories |= kCatBlocking;
  if ((row.flags & kFast) != 0) return categories | kCatFast;
  return module_of(group).empty() ? categories | kCatSlow : categories;
}

RegisteredCommand* find_subcommand(const RegisteredCommand& parent, std::string_view name) {
  const auto found = std::ranges::find_if(parent.subcommands, [&](const RegisteredCommand* each) {
    return equals_ignoring_case(each->own_name(), name);
  });
  return found == parent.subcommands.end() ? nullptr : *found;
}

Status help(Call& call) {
  const RegisteredCommand& parent = *call.command().parent;
  std::vector<RegisteredCommand*> subcommands = parent.subcommands;
  std::ranges::sort(subcommands, {}, [](const RegisteredCommand* each) {
    return std::pair(each->own_name() == "help", each->name);
  });
  Reply reply = call.reply();
  reply.array(1 + 2 * subcommands.size());
  reply.simple(
      fmt::format("{} <subcommand> [<arg> [value] [opt] ...]. Subcommands are:", to_upper(parent.name)));
  for (const RegisteredCommand* each : subcommands) {
    reply.simple(trim(fmt::format("{} {}", to_upper(each->own_name()), each->syntax)));
    reply.simple(fmt::format("    {}", each->summary));
  }
  return {};
}

/// What a C string would show of `text`.
std::string_view shown(std::string_view text, size_t limit) {
  return text.substr(0, std::min(text.find('\0'), limit));
}

}  // namespace

std::span<const std::string_view> category_names() { return kCategoryNames; }

std::string_view group_name(Group group) { return kGroups[static_cast<size_t>(group)].name; }

std::string_view module_of(Group group) { return kGroups[static_cast<size_t>(group)].module; }

bool RegisteredCommand::keys_in(Args args, KeyUses& uses) const {
  if (find_keys) {
    find_keys(args, uses);
    return true;
  }
  return std::ranges::all_of(keys, [&](const KeySpec& spec) { return dunlin::find_keys(spec, args, uses); });
}

void CommandTable::add(Group group, std::span<const Command> rows, void* feature) {
  for (const Command& row : rows) {
    if (find_by_name(row.name))
      throw std::logic_error(fmt::format("command '{}' is declared twice", row.name));
    RegisteredCommand& command = add_one(group, row, feature);
    const size_t bar = row.name.find('|');
    if (bar == std::string_view::npos) {
      slots_[slot_of(row.name)] = {row.name, &command};
      continue;
    }
    RegisteredCommand* parent = command.parent = find_by_name(row.name.substr(0, bar));
    if (!parent) throw std::logic_error(fmt::format("subcommand '{}' comes before its parent", row.name));
    parent->subcommands.push_back(&command);
    if (parent->subcommands.size() > 1) continue;
    const Command help_row{.name = made_names_.emplace_back(fmt::format("{}|help", parent->name)),
                           .run = help,
                           .arity = 2,
                           .flags = kLoading | kStale,
                           .summary = "Print this help."};
    parent->subcommands.push_back(&add_one(parent->group, help_row, nullptr));
    parent->subcommands.back()->parent = parent;
  }
}

RegisteredCommand& CommandTable::add_one(Group group, const Command& row, void* feature) {
  RegisteredCommand& command = commands_.emplace_back(row);
  command.categories = all_categories(group, row);
  command.feature = feature;
  command.key_range = fixed_key_range(row.keys);
  command.group = group;
  command.id = commands_.size() - 1;
  return command;
}

Status CommandTable::rename(std::string_view name, std::string_view new_name) {
  RegisteredCommand* command = slots_[slot_of(name)].command;
  if (!command) return Error("No such command in rename-command");
  if (const RegisteredCommand* owner = slots_[slot_of(new_name)].command; owner && owner != command)
    return Error("Target command name already exists");
  // An emptied slot would hide the names that were placed past it.
  for (const NameSlot& slot : std::exchange(slots_, {})) {
    if (slot.command && slot.command != command) slots_[slot_of(slot.name)] = slot;
  }
  command->disabled = new_name.empty();
  for (RegisteredCommand* subcommand : command->subcommands) subcommand->disabled = command->disabled;
  if (!command->disabled) slots_[slot_of(new_name)] = {made_names_.emplace_back(new_name), command};
  return {};
}

size_t CommandTable::slot_of(std::string_view name) const {
  size_t hash = name.size();
  // Setting bit 5 folds letter case; what else it folds only costs a comparison.
  for (const char c : name.substr(0, 8)) hash = hash * 33 + static_cast<uint8_t>(c | 0x20);
  size_t index = hash % kSlotCount;
  while (slots_[index].command && !equals_ignoring_case(slots_[index].name, name))
    index = (index + 1) % kSlotCount;
  return index;
}

RegisteredCommand* CommandTable::find(Args args) const {
  RegisteredCommand* command = slots_[slot_of(args[0])].command;
  if (!command || command->subcommands.empty() || args.size() == 1) return command;
  return find_subcommand(*command, args[1]);
}

RegisteredCommand* CommandTable::find_by_name(std::string_view name) const {
  const size_t bar = name.find('|');
  RegisteredCommand* command = slots_[slot_of(name.substr(0, bar))].command;
  return command && bar != std::string_view::npos ? find_subcommand(*command, name.substr(bar + 1)) : command;
}

Status CommandTable::check(const Request& request) const {
  if (!request.command) return unknown(request.args);
  if (!request.command->accepts_count(request.args.size())) return errors::wrong_arity(request.command->name);
  return {};
}

Error CommandTable::unknown(Args args) const {
  if (find(args.first(1))) {
    return Error::format("ERR unknown subcommand '{}'. Try {} HELP.", shown(args[1], kMaxQuoted),
                         to_upper(args[0]));
  }
  std::string rest;
  for (size_t i = 1; i < args.size() && rest.size() < kMaxQuoted; ++i) {
    rest += fmt::format("'{}' ", shown(args[i], kMaxQuoted - rest.size()));
  }
  return Error::format("ERR unknown command '{}', with args beginning with: {}", shown(args[0], kMaxQuoted),
                       rest);
}

}  // namespace dunlin
