#pragma once

#include <compare>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/acl/database_rights.h"
#include "dunlin/base/result.h"
#include "dunlin/engine/key_spec.h"
#include "dunlin/engine/request.h"

namespace dunlin {

class CommandTable;

/// What rules are read against.
struct RuleContext {
  const CommandTable& commands;
  /// Whether new users and selectors start with every channel.
  bool grants_channels = false;
};

/// Why a request is refused. Of two, the greater got further.
struct Denial {
  enum class Reason { kDatabase, kCommand, kKey, kChannel, kAuth };

  Reason reason = Reason::kCommand;
  /// The argument that is the key, channel or database; 0 for a database that none names.
  size_t index = 0;

  auto operator<=>(const Denial&) const = default;
};

/// A channel or a pattern of channels that a client names.
struct ChannelUse {
  std::string_view name;
  /// A pattern is permitted only by a rule with the very same text.
  bool is_pattern = false;
};

/// The bit of the category with that name, in any letter case; 0 if there is none.
uint32_t category_named(std::string_view name);

/// One set of commands, keys, channels and databases. It must permit all of a request by itself.
class Selector {
 public:
  explicit Selector(const RuleContext& context) : all_channels_(context.grants_channels) {}

  /// An error holds the reason alone.
  Status apply(std::string_view rule, const CommandTable& table);

  /// `keys` is scratch space.
  std::optional<Denial> judge(const Request& request, SelectedDatabase selected, KeyUses& keys) const;
  bool permits(ChannelUse channel) const;
  bool permits_reading(std::string_view key) const { return all_keys_ || permits_key(key, kAccess); }
  /// Whether one pattern grants all that these KeyFlags need, on whatever key.
  bool covers_every_key(unsigned key_flags) const;
  bool covers_keys_under(std::string_view prefix, unsigned key_flags) const;
  bool is_unrestricted() const;

  /// As ACL GETUSER shows them.
  std::vector<std::string> command_rules() const;
  std::vector<std::string> key_rules() const;
  std::vector<std::string> channel_rules() const;
  const DatabaseRights& databases() const { return databases_; }
  /// All that it takes to build it again.
  std::vector<std::string> rules() const;

 private:
  struct KeyPattern {
    std::string glob;
    unsigned rights;
  };

  Status add_key_pattern(std::string_view rule);
  Status add_channel_pattern(std::string_view glob);
  void reset_commands(bool allowed);
  Status apply_command_rule(std::string_view rule, const CommandTable& table);
  Status allow_first_argument(std::string_view name, const CommandTable& table);
  void set_command(const RegisteredCommand& command, bool allowed);

  bool permits_command(const Request& request) const;
  bool permits_key(std::string_view key, unsigned key_flags) const;

  /// Whether the command rules start from +@all, and those that follow.
  bool starts_with_all_ = false;
  std::vector<std::string> command_rules_;
  /// By RegisteredCommand::id; empty while there are no command rules.
  std::vector<bool> allowed_;
  std::multimap<size_t, std::string> first_arguments_;

  bool all_keys_ = false;
  std::vector<KeyPattern> key_patterns_;
  bool all_channels_;
  std::vector<std::string> channel_patterns_;
  DatabaseRights databases_;
};

/// Names and patterns hold no white space and no NUL, so that a line of rules can be split again.
bool is_one_word(std::string_view text);
/// Splits at white space. Unlike in config files, quotes mean nothing.
std::vector<std::string> split_rules(std::string_view line);

}  // namespace dunlin
