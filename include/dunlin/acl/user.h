#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/acl/selector.h"

namespace dunlin {

/// Where rules come from, which decides how a mistake is worded. For files it never shows a password, since
/// it ends up in the log.
enum class RuleSource { kCommand, kFile };

/// An account: how to log in, and what it may do then. A new one is off and may do nothing.
class User {
 public:
  explicit User(const RuleContext& context) : selectors_{Selector(context)} {}
  /// On, with no password and every permission: the default user until somebody changes it.
  static User unrestricted(const CommandTable& commands);

  /// All of the rules, or none. A selector may be one word or several.
  Status apply(std::span<const std::string> rules, const RuleContext& context, RuleSource source);
  /// Replaces all passwords; an empty one means that none is needed.
  void set_password(std::string_view password);

  bool is_enabled() const { return enabled_; }
  bool needs_password() const { return !any_password_; }
  /// The time that it takes does not depend on how much of a password is right.
  bool accepts(std::string_view password) const;

  /// Empty if a selector permits the request. `keys` is scratch space.
  std::optional<Denial> judge(const Request& request, SelectedDatabase selected, KeyUses& keys) const;
  /// Whether a selector permits the request, and reading every key besides.
  bool may_read_any_key(const Request& request, SelectedDatabase selected, KeyUses& keys) const;
  bool permits(ChannelUse channel) const;
  bool is_unrestricted() const { return selectors_.front().is_unrestricted(); }

  std::vector<std::string> flags() const;
  /// SHA-256, in hexadecimal.
  const std::vector<std::string>& password_hashes() const { return hashes_; }
  /// The first is the user's own, which is written without parentheses.
  const std::vector<Selector>& selectors() const { return selectors_; }
  /// All that it takes to build it again. Each further selector is one element.
  std::vector<std::string> rules() const;

 private:
  Status apply_one(std::string_view rule, const RuleContext& context);
  Status apply_password_rule(std::string_view rule);
  Status add_selector(std::string_view rules, const RuleContext& context);

  bool enabled_ = false;
  bool any_password_ = false;
  /// Only remembered: every payload is checked.
  bool skips_sanitizing_ = false;
  std::vector<std::string> hashes_;
  std::vector<Selector> selectors_;
};

using Users = std::map<std::string, User, std::less<>>;

}  // namespace dunlin
