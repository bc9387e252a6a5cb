// AUTH and ACL.

#include <algorithm>

#include "dunlin/acl/access_control.h"
#include "dunlin/acl/acl_file.h"
#include "dunlin/base/random.h"
#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

Status auth(AccessControl& access, Call& call) {
  if (call.size() > 3) return errors::kSyntax;
  if (call.size() == 2 && !access.find(kDefaultUser)->needs_password()) {
    return Error(
        "ERR AUTH <password> called without any password configured for the default user. Are you sure your "
        "configuration is correct?");
  }
  const std::string_view name = call.size() == 2 ? kDefaultUser : call.arg(1);
  DUNLIN_TRY(access.log_in(call, name, call.args().back()));
  return call.reply().ok();
}

Status acl_setuser(AccessControl& access, Call& call) {
  const std::vector<std::string> rules(call.args(3).begin(), call.args(3).end());
  DUNLIN_TRY(access.set_user(call.arg(2), rules));
  return call.reply().ok();
}

Status acl_deluser(AccessControl& access, Call& call) {
  if (std::ranges::count(call.args(2), kDefaultUser) > 0)
    return Error("ERR The 'default' user cannot be removed");
  size_t removed = 0;
  for (const std::string_view name : call.args(2)) removed += access.remove_user(name) ? 1 : 0;
  return call.reply().integer(removed);
}

/// `databases` is left out unless they are limited, so that other users have the fields of Redis.
size_t permission_count(const Selector& selector) { return selector.databases().are_unlimited() ? 3 : 4; }

void reply_with_permissions(Reply reply, const Selector& selector) {
  reply.field("commands").bulk(join(selector.command_rules(), " "));
  reply.field("keys").bulk(join(selector.key_rules(), " "));
  reply.field("channels").bulk(join(selector.channel_rules(), " "));
  if (const DatabaseRights& databases = selector.databases(); !databases.are_unlimited())
    reply.field("databases").bulk(databases.rule() == "resetdbs" ? "" : databases.rule());
}

Status acl_getuser(AccessControl& access, Call& call) {
  Reply reply = call.reply();
  const User* user = access.find(call.arg(2));
  if (!user) return reply.null();
  reply.map(3 + permission_count(user->selectors().front()));
  const std::vector<std::string> flags = user->flags();
  reply.field("flags").set(flags.size());
  for (const std::string& flag : flags) reply.bulk(flag);
  reply.field("passwords").bulk_array(user->password_hashes());
  reply_with_permissions(reply, user->selectors().front());
  const auto further = std::span(user->selectors()).subspan(1);
  reply.field("selectors").array(further.size());
  for (const Selector& selector : further) {
    reply.map(permission_count(selector));
    reply_with_permissions(reply, selector);
  }
  return {};
}

template <bool kWithRules>
Status acl_list(AccessControl& access, Call& call) {
  Reply reply = call.reply();
  reply.array(access.users().size());
  for (const auto& [name, user] : access.users()) reply.bulk(kWithRules ? describe_user(name, user) : name);
  return {};
}

Status acl_whoami(Call& call) { return call.reply().bulk(call.requester().user); }

Status acl_load(AccessControl& access, Call& call) {
  DUNLIN_TRY(access.load());
  return call.reply().ok();
}

Status acl_save(AccessControl& access, Call& call) {
  DUNLIN_TRY(access.save());
  return call.reply().ok();
}

Status acl_cat(AccessControl& access, Call& call) {
  if (call.size() > 3) return errors::bad_subcommand("acl", call.arg(1));
  if (call.size() == 2) return call.reply().bulk_array(category_names());
  const uint32_t category = category_named(call.arg(2));
  if (category == 0) return Error::format("ERR Unknown category '{}'", call.arg(2).substr(0, 128));
  std::vector<std::string_view> names;
  for (const RegisteredCommand& command : access.commands().all()) {
    if ((command.categories & category) != 0) names.push_back(command.name);
  }
  return call.reply().bulk_array(names);
}

Status acl_genpass(Call& call) {
  if (call.size() > 3) return errors::bad_subcommand("acl", call.arg(1));
  const auto bits = DUNLIN_TRY(call.size() == 3 ? call.integer(2) : Result<int64_t>(256));
  if (bits < 1 || bits > 4096) {
    return Error(
        "ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up "
        "to "
        "4096");
  }
  return call.reply().bulk(secure_random_hex((bits + 3) / 4));
}

Status acl_log(AccessControl& access, Call& call) {
  if (call.size() > 3) return errors::bad_subcommand("acl", call.arg(1));
  if (call.size() == 3 && call.is(2, "RESET")) {
    access.denials().clear();
    return call.reply().ok();
  }
  const auto count = DUNLIN_TRY(call.size() == 3 ? call.integer(2) : Result<int64_t>(10));
  access.denials().reply_with_newest(call.reply(), std::max<int64_t>(count, 0), call.now());
  return {};
}

Status acl_dryrun(AccessControl& access, Call& call) {
  const User* user = access.find(call.arg(2));
  if (!user) return Error::format("ERR User '{}' not found", call.arg(2));
  const Request request{.args = call.args(3), .command = access.commands().find(call.args(3))};
  if (!request.command) return Error::format("ERR Command '{}' not found", call.arg(3));
  DUNLIN_TRY(access.commands().check(request));
  KeyUses keys;
  const auto denial = user->judge(request, call.db().index(), keys);
  return denial ? call.reply().bulk(explain(*denial, call.arg(2), request, true)) : call.reply().ok();
}

constexpr uint32_t kForAnyUser = kNoScript | kLoading | kStale;
constexpr uint32_t kForAdmins = kAdmin | kForAnyUser;

constexpr Command kAuthCommands[] = {
    {.name = "auth",
     .run = with<auth>,
     .arity = -2,
     .flags = kForAnyUser | kFast | kNoAuth | kAllowBusy,
     .is_secret = secret_from<1>,
     .syntax = "[username] password",
     .summary = "Log in, as the default user if no other is named."},
};

constexpr Command kAclCommands[] = {
    {.name = "acl", .arity = -2, .summary = "Manage users and their permissions."},
    {.name = "acl|cat",
     .run = with<acl_cat>,
     .arity = -2,
     .flags = kForAnyUser,
     .syntax = "[category]",
     .summary = "List the categories, or the commands of one."},
    {.name = "acl|deluser",
     .run = with<acl_deluser>,
     .arity = -3,
     .flags = kForAdmins,
     .is_secret = secret_from<2>,
     .tips = kOnAllNodes,
     .syntax = "username [username ...]",
     .summary = "Remove users and close their connections."},
    {.name = "acl|dryrun",
     .run = with<acl_dryrun>,
     .arity = -4,
     .flags = kForAdmins,
     .syntax = "username command [arg [arg ...]]",
     .summary = "Tell whether a user would be allowed a request, without running it."},
    {.name = "acl|genpass",
     .run = acl_genpass,
     .arity = -2,
     .flags = kForAnyUser,
     .syntax = "[bits]",
     .summary = "Make up a random password, of 256 bits unless told otherwise."},
    {.name = "acl|getuser",
     .run = with<acl_getuser>,
     .arity = 3,
     .flags = kForAdmins,
     .is_secret = secret_from<2>,
     .syntax = "username",
     .summary = "Show a user's flags, password hashes and permissions."},
    {.name = "acl|list",
     .run = with<acl_list<true>>,
     .arity = 2,
     .flags = kForAdmins,
     .summary = "Show every user as a line of an ACL file."},
    {.name = "acl|load",
     .run = with<acl_load>,
     .arity = 2,
     .flags = kForAdmins,
     .summary = "Replace all users with those of the ACL file, unless it has a mistake."},
    {.name = "acl|log",
     .run = with<acl_log>,
     .arity = -2,
     .flags = kForAdmins,
     .syntax = "[count|RESET]",
     .summary = "Show or forget the latest refused requests and failed logins."},
    {.name = "acl|save",
     .run = with<acl_save>,
     .arity = 2,
     .flags = kForAdmins,
     .tips = kOnAllNodes,
     .summary = "Write all users to the ACL file."},
    {.name = "acl|setuser",
     .run = with<acl_setuser>,
     .arity = -3,
     .flags = kForAdmins,
     .is_secret = secret_from<2>,
     .tips = kOnAllNodes,
     .syntax = "username [rule [rule ...]]",
     .summary = "Apply rules to a user, which is made if it is new."},
    {.name = "acl|users",
     .run = with<acl_list<false>>,
     .arity = 2,
     .flags = kForAdmins,
     .summary = "List the names of all users."},
    {.name = "acl|whoami",
     .run = acl_whoami,
     .arity = 2,
     .flags = kForAnyUser,
     .summary = "Name the user of this connection."},
};

}  // namespace

void add_acl_commands(const AccessControl::Parts& parts, AccessControl& access) {
  parts.commands.add(Group::kConnection, kAuthCommands, &access);
  parts.commands.add(Group::kServer, kAclCommands, &access);
}

}  // namespace dunlin
