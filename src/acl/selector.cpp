#include "dunlin/acl/selector.h"

#include <algorithm>

#include "dunlin/base/glob.h"
#include "dunlin/base/text.h"
#include "dunlin/engine/command_table.h"

namespace dunlin {
namespace {

constexpr ErrorText kBadRule{"Syntax error"};
constexpr ErrorText kUnknownName{"Unknown command or category name in ACL"};
constexpr std::string_view kSeparators{" \t\r\n\v\f\0", 7};
/// Categories of Redis 8 and its bundled modules, whose commands Dunlin lacks. Its users' rules may name
/// them.
constexpr std::string_view kEmptyCategories[] = {"@array", "@timeseries"};

enum KeyRight : unsigned { kMayRead = 1U << 0, kMayWrite = 1U << 1, kMayDoBoth = kMayRead | kMayWrite };

/// A command that only asks whether a key exists, or for its size, is content with either right.
unsigned rights_for(unsigned key_flags) {
  return ((key_flags & kAccess) != 0 ? kMayRead : 0U) |
         ((key_flags & (kInsert | kDelete | kUpdate)) != 0 ? kMayWrite : 0U);
}

/// The key flags of Redis's modules often say only RO or RW, which would be content with either right. Here a
/// module's command needs the right to read for the first, and to write for all others.
unsigned flags_to_check(const RegisteredCommand& command, unsigned key_flags) {
  if (module_of(command.group).empty()) return key_flags;
  return key_flags | ((key_flags & kRo) != 0 ? kAccess : kUpdate);
}

/// Reads what stands before the '~': nothing, or '%' and letters. 0 if it is wrong.
unsigned parse_rights(std::string_view prefix) {
  if (prefix.empty()) return kMayDoBoth;
  unsigned rights = 0;
  for (const char letter : to_upper(prefix.substr(1))) {
    if (letter != 'R' && letter != 'W') return 0;
    rights |= letter == 'R' ? kMayRead : kMayWrite;
  }
  return rights;
}

/// Rules keep to the declared names, whatever `rename-command` did.
const RegisteredCommand* declared_as(std::string_view name, const CommandTable& table) {
  const auto found = std::ranges::find(table.all(), name, &RegisteredCommand::name);
  return found == table.all().end() ? nullptr : &*found;
}

/// How many arguments, from the first, are channels that need a permission.
size_t channel_count(const Request& request) {
  if (request.command->channels == ChannelArguments::kNone) return 0;
  return request.command->channels == ChannelArguments::kFirst ? 1 : request.args.size() - 1;
}

}  // namespace

uint32_t category_named(std::string_view name) {
  const auto names = category_names();
  const auto found = std::ranges::find(names, to_lower(name));
  return found == names.end() ? 0 : 1U << (found - names.begin());
}

bool is_one_word(std::string_view text) { return text.find_first_of(kSeparators) == std::string_view::npos; }

std::vector<std::string> split_rules(std::string_view line) {
  constexpr std::string_view kSpaces = kSeparators.substr(0, kSeparators.size() - 1);
  std::vector<std::string> words;
  for (size_t start = line.find_first_not_of(kSpaces); start != std::string_view::npos;) {
    const size_t end = line.find_first_of(kSpaces, start);
    words.emplace_back(line.substr(start, end - start));
    start = line.find_first_not_of(kSpaces, end);
  }
  return words;
}

Status Selector::apply(std::string_view rule, const CommandTable& table) {
  const std::string word = to_lower(rule);
  if (word == "allkeys" || word == "~*" || word == "resetkeys") {
    all_keys_ = word != "resetkeys";
    key_patterns_.clear();
  } else if (word == "allchannels" || word == "&*" || word == "resetchannels") {
    all_channels_ = word != "resetchannels";
    channel_patterns_.clear();
  } else if (word == "allcommands" || word == "+@all") {
    reset_commands(true);
  } else if (word == "nocommands" || word == "-@all") {
    reset_commands(false);
  } else if (word.starts_with('~') || word.starts_with('%')) {
    return add_key_pattern(rule);
  } else if (word.starts_with('&')) {
    return add_channel_pattern(rule.substr(1));
  } else if (word.starts_with('+') || word.starts_with('-')) {
    return apply_command_rule(word, table);
  } else if (DatabaseRights::is_rule(word)) {
    return databases_.apply(word);
  } else {
    return kBadRule;
  }
  return {};
}

Status Selector::add_key_pattern(std::string_view rule) {
  if (all_keys_) {
    return Error(
        "Adding a pattern after the * pattern (or the 'allkeys' flag) is not valid and does not have any "
        "effect. Try 'resetkeys' to start with an empty list of patterns");
  }
  const size_t tilde = rule.find('~');
  const unsigned rights = parse_rights(rule.substr(0, tilde));
  if (tilde == std::string_view::npos || rights == 0 || !is_one_word(rule)) return kBadRule;
  const std::string glob(rule.substr(tilde + 1));
  if (const auto same = std::ranges::find(key_patterns_, glob, &KeyPattern::glob);
      same != key_patterns_.end()) {
    same->rights |= rights;
  } else {
    key_patterns_.push_back({glob, rights});
  }
  return {};
}

Status Selector::add_channel_pattern(std::string_view glob) {
  if (all_channels_) {
    return Error(
        "Adding a pattern after the * pattern (or the 'allchannels' flag) is not valid and does not have any "
        "effect. Try 'resetchannels' to start with an empty list of channels");
  }
  if (!is_one_word(glob)) return kBadRule;
  if (std::ranges::count(channel_patterns_, glob) == 0) channel_patterns_.emplace_back(glob);
  return {};
}

void Selector::reset_commands(bool allowed) {
  starts_with_all_ = allowed;
  command_rules_.clear();
  allowed_.clear();
  first_arguments_.clear();
}

Status Selector::apply_command_rule(std::string_view rule, const CommandTable& table) {
  const bool allows = rule.starts_with('+');
  const std::string_view name = rule.substr(1);
  allowed_.resize(table.all().size(), starts_with_all_);
  if (const uint32_t category = name.starts_with('@') ? category_named(name.substr(1)) : 0; category != 0) {
    for (const RegisteredCommand& each : table.all()) {
      if ((each.categories & category) != 0) set_command(each, allows);
    }
  } else if (const RegisteredCommand* command = declared_as(name, table)) {
    set_command(*command, allows);
  } else if (std::ranges::count(kEmptyCategories, name) > 0) {
    // It is only remembered.
  } else if (Status added = allows ? allow_first_argument(name, table) : kUnknownName; !added) {
    return added;
  }
  // It overrides the earlier rules for the same name and for its subcommands.
  std::erase_if(command_rules_, [name](std::string_view earlier) {
    earlier.remove_prefix(1);
    return earlier.starts_with(name) && (earlier.size() == name.size() || earlier[name.size()] == '|');
  });
  command_rules_.emplace_back(rule);
  return {};
}

Status Selector::allow_first_argument(std::string_view name, const CommandTable& table) {
  const size_t bar = name.rfind('|');
  const RegisteredCommand* command = declared_as(name.substr(0, bar), table);
  if (!command) return kUnknownName;
  if (command->parent) return Error("Allowing first-arg of a subcommand is not supported");
  const std::string_view argument = name.substr(bar + 1);
  if (argument.empty() || !is_one_word(argument)) return kBadRule;
  if (!command->subcommands.empty()) return kUnknownName;
  first_arguments_.emplace(command->id, argument);
  return {};
}

void Selector::set_command(const RegisteredCommand& command, bool allowed) {
  allowed_[command.id] = allowed;
  first_arguments_.erase(command.id);
  for (const RegisteredCommand* subcommand : command.subcommands) allowed_[subcommand->id] = allowed;
}

std::optional<Denial> Selector::judge(const Request& request, SelectedDatabase selected,
                                      KeyUses& keys) const {
  if (const auto index = databases_.find_forbidden(request, selected))
    return Denial{Denial::Reason::kDatabase, *index};
  if (!permits_command(request)) return Denial{Denial::Reason::kCommand};
  if (!all_keys_) {
    keys.clear();
    request.command->keys_in(request.args, keys);  // its handler refuses arguments that do not fit
    for (const auto [index, flags] : keys) {
      if ((flags & kNotKey) == 0 &&
          !permits_key(request.args[index], flags_to_check(*request.command, flags)))
        return Denial{Denial::Reason::kKey, index};
    }
  }
  for (size_t index = 1, last = channel_count(request); index <= last; ++index) {
    if (!permits({request.args[index], request.command->channels == ChannelArguments::kAllPatterns}))
      return Denial{Denial::Reason::kChannel, index};
  }
  return std::nullopt;
}

bool Selector::permits_command(const Request& request) const {
  const RegisteredCommand& command = *request.command;
  if ((allowed_.empty() ? starts_with_all_ : allowed_[command.id]) || (command.flags & kNoAuth) != 0)
    return true;
  const auto [first, last] = first_arguments_.equal_range(command.id);
  return request.args.size() > 1 && std::any_of(first, last, [&](const auto& entry) {
           return equals_ignoring_case(entry.second, request.args[1]);
         });
}

bool Selector::permits_key(std::string_view key, unsigned key_flags) const {
  const unsigned needed = rights_for(key_flags);
  return std::ranges::any_of(key_patterns_, [&](const KeyPattern& pattern) {
    return (pattern.rights & needed) == needed && glob_match(pattern.glob, key);
  });
}

bool Selector::permits(ChannelUse channel) const {
  return all_channels_ || std::ranges::any_of(channel_patterns_, [&](const std::string& glob) {
           return channel.is_pattern ? glob == channel.name : glob_match(glob, channel.name);
         });
}

bool Selector::covers_every_key(unsigned key_flags) const {
  const unsigned needed = rights_for(key_flags);
  return all_keys_ || std::ranges::any_of(key_patterns_, [&](const KeyPattern& pattern) {
           return (pattern.rights & needed) == needed && pattern.glob == "*";
         });
}

bool Selector::covers_keys_under(std::string_view prefix, unsigned key_flags) const {
  // A last star takes whatever follows the prefix. The longer text rules out a star in an unclosed "[".
  const unsigned needed = rights_for(key_flags);
  const std::string longer = std::string(prefix) + '\0';
  return all_keys_ || std::ranges::any_of(key_patterns_, [&](const KeyPattern& pattern) {
           return (pattern.rights & needed) == needed && pattern.glob.ends_with('*') &&
                  !pattern.glob.ends_with("\\*") &&
                  (prefix.empty() ? pattern.glob == "*" : glob_match(pattern.glob, prefix)) &&
                  glob_match(pattern.glob, longer);
         });
}

bool Selector::is_unrestricted() const {
  return starts_with_all_ && command_rules_.empty() && all_keys_ && all_channels_ &&
         databases_.are_unlimited();
}

std::vector<std::string> Selector::command_rules() const {
  std::vector<std::string> words = {starts_with_all_ ? "+@all" : "-@all"};
  words.insert(words.end(), command_rules_.begin(), command_rules_.end());
  return words;
}

std::vector<std::string> Selector::key_rules() const {
  // Nothing may follow "~*" when the rules are read again.
  if (covers_every_key(kAccess | kUpdate)) return {"~*"};
  constexpr std::string_view kPrefixes[] = {"", "%R~", "%W~", "~"};
  std::vector<std::string> words;
  words.reserve(key_patterns_.size());
  for (const auto& [glob, rights] : key_patterns_) words.push_back(std::string(kPrefixes[rights]) + glob);
  return words;
}

std::vector<std::string> Selector::channel_rules() const {
  if (all_channels_) return {"&*"};
  std::vector<std::string> words = channel_patterns_;
  for (std::string& word : words) word.insert(0, 1, '&');
  return words;
}

std::vector<std::string> Selector::rules() const {
  std::vector<std::string> words = key_rules();
  if (!all_channels_) words.emplace_back("resetchannels");
  std::ranges::move(channel_rules(), std::back_inserter(words));
  if (!databases_.are_unlimited()) words.push_back(databases_.rule());
  std::ranges::move(command_rules(), std::back_inserter(words));
  return words;
}

}  // namespace dunlin
