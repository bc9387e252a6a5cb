// Where the users of AccessControl come from: `requirepass`, `user` directives and the ACL file.

#include "dunlin/acl/access_control.h"
#include "dunlin/acl/acl_file.h"
#include "dunlin/base/log.h"
#include "dunlin/base/text.h"
#include "dunlin/config/config.h"
#include "dunlin/config/config_rewrite.h"

namespace dunlin {
namespace {

constexpr ErrorText kNoAclFile{
    "ERR This Redis instance is not configured to use an ACL file. You may want to specify users via the ACL "
    "SETUSER command and then issue a CONFIG REWRITE (assuming you have a Redis configuration file set) in "
    "order to store users in the Redis configuration."};

}  // namespace

void AccessControl::add_settings() {
  Config& config = parts_.config;
  config.add({.name = "requirepass",
              .value = bind_text(required_password_),
              .flags = kSecret | kIrreversible,
              .on_change = [this]() -> Status {
                default_user().set_password(required_password_);
                update_gates();
                return {};
              },
              .summary = "The password of the default user; empty for none."});
  config.add({.name = "aclfile",
              .value = bind_text(file_),
              .flags = kImmutable,
              .summary = "The file of users that start-up and ACL LOAD read, and ACL SAVE writes."});
  config.add({.name = "acl-pubsub-default",
              .value = bind_enum(channel_default_, {"allchannels", "resetchannels"}),
              .summary = "Which channels new users and selectors start with."});
  config.add_directive(
      "user", [this](std::span<const std::string> words) { return declare_user(words); },
      [this] { return user_directives(); }, kSecret);
  listeners_.add(parts_.events.starting, [this] { return start(); }, StartOrder::kFeatures);
}

RuleContext AccessControl::context() const {
  return {.commands = parts_.commands, .grants_channels = channel_default_ == ChannelDefault::kAll};
}

/// Only checks the rules, since `acl-pubsub-default` may still follow.
Status AccessControl::declare_user(std::span<const std::string> words) {
  if (words.empty()) return Error("wrong number of arguments");
  if (!is_one_word(words[0])) return Error("Spaces not allowed in ACL usernames");
  RulesByUser& declarations = parts_.config.include_depth > 0 ? included_ : declared_;
  if (!declarations.try_emplace(words[0], words.begin() + 1, words.end()).second)
    return Error("Duplicate user found. A user can only be defined once in config files");
  const RuleContext lenient{parts_.commands};
  return User(lenient).apply(words.subspan(1), lenient, RuleSource::kFile);
}

/// With the default user that `requirepass` describes, unless they have their own.
Result<Users> AccessControl::users_from(const RulesByUser& declarations) const {
  Users users;
  for (const auto& [name, rules] : declarations) {
    User& user = users.try_emplace(name, context()).first->second;
    if (const Status applied = user.apply(rules, context(), RuleSource::kFile); !applied)
      return Error::format("Error loading the user '{}': {}", name, applied.error().message());
  }
  const auto [implied, is_new] = users.emplace(kDefaultUser, User::unrestricted(parts_.commands));
  if (is_new) implied->second.set_password(required_password_);
  return users;
}

std::vector<std::string> AccessControl::user_directives() const {
  if (!file_.empty()) return {};
  // A line overrides later edits of `requirepass` and of included files, so a user gets one only if needed.
  const Users implied = users_from(included_).value_or(Users());
  Users wanted = users_;
  for (const auto& [name, rules] : included_)
    wanted.try_emplace(name, context());  // removed, so it stays off
  std::vector<std::string> lines;
  for (const auto& [name, user] : wanted) {
    if (implied.contains(name) && implied.at(name).rules() == user.rules()) continue;
    std::string& line = lines.emplace_back(as_config_word(name));
    for (const std::string& rule : user.rules()) line += ' ' + as_config_word(rule);
  }
  return lines;
}

Status AccessControl::start() {
  declared_.insert(included_.begin(), included_.end());
  if (!file_.empty() && !declared_.empty())
    return Error("Users are declared in the config file, and `aclfile` is set too. Use one or the other.");
  auto declared = DUNLIN_TRY(users_from(std::exchange(declared_, {})));
  users_ = std::move(declared);
  for (const auto& [name, user] : users_) {
    if (!user.is_enabled()) log::notice("The user '{}' cannot log in, since its rules lack 'on'.", name);
  }
  if (const Status loaded = file_.empty() ? Status() : load_file(); !loaded)
    return Error::format("Cannot start with this aclfile: {}", loaded.error().message());
  update_gates();
  if (!required_password_.empty() && !parts_.state.requires_password) {
    log::warning(
        "WARNING: the default user has no password. `aclfile` and `user default` override `requirepass`.");
  }
  return {};
}

Status AccessControl::load_file() {
  auto loaded = DUNLIN_TRY(load_users(file_, context()));
  users_ = std::move(loaded);
  users_.emplace(kDefaultUser, User::unrestricted(parts_.commands));
  return {};
}

Status AccessControl::load() {
  if (file_.empty()) return kNoAclFile;
  if (const Status loaded = load_file(); !loaded) return Error("ERR " + loaded.error().message());
  drop_outlawed_clients();
  update_gates();
  return {};
}

Status AccessControl::save() const {
  if (file_.empty()) return kNoAclFile;
  const Status saved = save_users(file_, users_, context());
  if (saved) return {};
  log::warning("ACL SAVE cannot write '{}': {}", file_, saved.error().message());
  return Error(
      "ERR There was an error trying to save the ACLs. Please check the server logs for more information");
}

}  // namespace dunlin
