#include "dunlin/acl/user.h"

#include <openssl/crypto.h>

#include <algorithm>

#include "dunlin/base/digest.h"
#include "dunlin/base/text.h"

namespace dunlin {
namespace {

constexpr size_t kHashDigits = 2 * sizeof(Sha256);

std::string hash_password(std::string_view password) { return hex_of(sha256_of(password)); }

bool is_password_hash(std::string_view text) {
  return text.size() == kHashDigits && text.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

/// Joins the words from one that starts with '(' to the next that ends with ')'.
Result<std::vector<std::string>> with_whole_selectors(std::span<const std::string> words, RuleSource source) {
  std::vector<std::string> rules;
  for (auto first = words.begin(); first != words.end();) {
    const auto closes = [](const std::string& word) { return word.ends_with(')'); };
    const auto last = first->starts_with('(') ? std::find_if(first, words.end(), closes) : first;
    if (last == words.end()) {
      if (source == RuleSource::kFile) return Error("Unmatched parenthesis in selector definition");
      return Error::format("ERR Unmatched parenthesis in acl selector starting at '{}'.", *first);
    }
    rules.push_back(join(std::span(first, last + 1), " "));
    first = last + 1;
  }
  return rules;
}

Error rule_failed(std::string_view rule, size_t position, const Error& reason, RuleSource source) {
  if (source == RuleSource::kCommand)
    return Error::format("ERR Error in ACL SETUSER modifier '{}': {}", rule, reason.message());
  if (rule.find_first_of("+-~%&") == 0)
    return Error::format("Error in applying operation '{}': {}", rule, reason.message());
  return Error::format("Error in rule number {}: {}", position, reason.message());
}

}  // namespace

User User::unrestricted(const CommandTable& commands) {
  User user(RuleContext{commands});
  user.enabled_ = user.any_password_ = true;
  for (const std::string_view rule : {"~*", "&*", "+@all"})
    std::ignore = user.selectors_.front().apply(rule, commands);
  return user;
}

Status User::apply(std::span<const std::string> rules, const RuleContext& context, RuleSource source) {
  const auto whole = DUNLIN_TRY(with_whole_selectors(rules, source));
  User changed = *this;
  for (size_t i = 0; i < whole.size(); ++i) {
    if (const Status applied = changed.apply_one(whole[i], context); !applied)
      return rule_failed(whole[i], i + 1, applied.error(), source);
  }
  *this = std::move(changed);
  return {};
}

Status User::apply_one(std::string_view rule, const RuleContext& context) {
  const std::string word = to_lower(rule);
  if (word == "on" || word == "off") {
    enabled_ = word == "on";
  } else if (word == "sanitize-payload" || word == "skip-sanitize-payload") {
    skips_sanitizing_ = word.starts_with("skip");
  } else if (word == "nopass" || word == "resetpass") {
    any_password_ = word == "nopass";
    hashes_.clear();
  } else if (word == "clearselectors") {
    selectors_.erase(selectors_.begin() + 1, selectors_.end());
  } else if (word == "reset") {
    *this = User(context);
  } else if (rule.find_first_of("><#!") == 0) {
    return apply_password_rule(rule);
  } else if (rule.starts_with('(')) {
    return add_selector(rule.substr(1, rule.size() - 2), context);
  } else if (!rule.empty()) {
    return selectors_.front().apply(rule, context.commands);
  }
  return {};
}

Status User::apply_password_rule(std::string_view rule) {
  const bool is_plain = rule[0] == '>' || rule[0] == '<';
  const std::string hash = is_plain ? hash_password(rule.substr(1)) : std::string(rule.substr(1));
  if (!is_password_hash(hash)) {
    return Error(
        "The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters");
  }
  if (rule[0] == '>' || rule[0] == '#') {
    if (std::ranges::count(hashes_, hash) == 0) hashes_.push_back(hash);
    any_password_ = false;
  } else if (std::erase(hashes_, hash) == 0) {
    return Error("The password you are trying to remove from the user does not exist");
  }
  return {};
}

Status User::add_selector(std::string_view rules, const RuleContext& context) {
  Selector& selector = selectors_.emplace_back(context);
  for (const std::string& rule : split_rules(rules)) {
    DUNLIN_TRY(selector.apply(rule, context.commands));
  }
  return {};
}

void User::set_password(std::string_view password) {
  hashes_.clear();
  any_password_ = password.empty();
  if (!any_password_) hashes_.push_back(hash_password(password));
}

bool User::accepts(std::string_view password) const {
  const std::string offered = hash_password(password);
  const auto matches = std::ranges::count_if(hashes_, [&](const std::string& hash) {
    return CRYPTO_memcmp(hash.data(), offered.data(), kHashDigits) == 0;
  });
  return enabled_ && (any_password_ || matches > 0);
}

std::optional<Denial> User::judge(const Request& request, SelectedDatabase selected, KeyUses& keys) const {
  Denial furthest{Denial::Reason::kDatabase};
  for (const Selector& selector : selectors_) {
    const auto denial = selector.judge(request, selected, keys);
    if (!denial) return std::nullopt;
    furthest = std::max(furthest, *denial);
  }
  return furthest;
}

bool User::may_read_any_key(const Request& request, SelectedDatabase selected, KeyUses& keys) const {
  return std::ranges::any_of(selectors_, [&](const Selector& selector) {
    return selector.covers_every_key(kAccess) && !selector.judge(request, selected, keys);
  });
}

bool User::permits(ChannelUse channel) const {
  return std::ranges::any_of(selectors_, [&](const Selector& selector) { return selector.permits(channel); });
}

std::vector<std::string> User::flags() const {
  std::vector<std::string> words = {enabled_ ? "on" : "off"};
  if (any_password_) words.emplace_back("nopass");
  words.emplace_back(skips_sanitizing_ ? "skip-sanitize-payload" : "sanitize-payload");
  return words;
}

std::vector<std::string> User::rules() const {
  std::vector<std::string> words = flags();
  for (const std::string& hash : hashes_) words.push_back('#' + hash);
  for (std::string& rule : selectors_.front().rules()) words.push_back(std::move(rule));
  for (const Selector& selector : std::span(selectors_).subspan(1))
    words.push_back(fmt::format("({})", join(selector.rules(), " ")));
  return words;
}

}  // namespace dunlin
