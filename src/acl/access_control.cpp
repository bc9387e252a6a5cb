// Logging in, the gates, and what a change of users does to clients.

#include "dunlin/acl/access_control.h"

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/text.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/database.h"

namespace dunlin {
namespace {

Status require_login(Call& call) {
  if (call.client().authenticated || call.origin() != Origin::kClient ||
      (call.command().flags & kNoAuth) != 0)
    return {};
  return Error("NOAUTH Authentication required.");
}

/// The server's own callers, and the streams that it replays, act for no user.
bool acts_for_user(const Client& client) { return client.link && (client.modes & kReplaying) == 0; }

std::string_view context_of(const Call& call) {
  if (call.origin() == Origin::kScript) return "lua";
  return call.origin() == Origin::kTransaction || call.client().is_queueing() ? "multi" : "toplevel";
}

/// After a queued SELECT, only EXEC can tell. It asks the gates again.
SelectedDatabase database_of(const Call& call) {
  const Client& client = call.client();
  if (client.is_queueing() && (client.transaction->some_have & kSelectsDatabase) != 0) return std::nullopt;
  return client.db->index();
}

Error revoked_since_queueing(Denial denial) {
  // By Denial::Reason.
  constexpr std::string_view kLost[] = {"access the database", "execute the command or subcommand",
                                        "touch the specified keys",
                                        "access one of the channels used as arguments"};
  return Error::format(
      "NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. This "
      "command is no longer allowed for the following reason: no permission to {}",
      kLost[static_cast<size_t>(denial.reason)]);
}

}  // namespace

std::string explain(Denial denial, std::string_view user, const Request& request, bool names_object) {
  if (denial.reason == Denial::Reason::kCommand)
    return fmt::format("User {} has no permissions to run the '{}' command", user, request.command->name);
  if (denial.reason == Denial::Reason::kDatabase) {
    if (!names_object) return "No permissions to access database";
    return fmt::format("User {} has no permissions to access database {}", user, request.args[denial.index]);
  }
  const std::string_view kind = denial.reason == Denial::Reason::kKey ? "key" : "channel";
  if (!names_object) return fmt::format("No permissions to access a {}", kind);
  return fmt::format("User {} has no permissions to access the '{}' {}", user, request.args[denial.index],
                     kind);
}

AccessControl::AccessControl(const Parts& parts, ClientFacts facts)
    : parts_(parts),
      facts_(std::move(facts)),
      denials_(parts),
      login_gate_(parts.events.gates, require_login, GateOrder::kAuth),
      permission_gate_(
          parts.events.gates, [this](Call& call) { return check_permissions(call); }, GateOrder::kAcl),
      after_own_removal_(parts.events.request_done, [this](Client& /*client*/) {
        if (parts_.calls.current()) return;  // another client, served from inside that request
        after_own_removal_.set_active(false);
        update_gates();
      }) {
  users_.emplace(kDefaultUser, User::unrestricted(parts.commands));
  add_settings();
  add_acl_commands(parts, *this);
}

const User* AccessControl::find(std::string_view name) const {
  const auto found = users_.find(name);
  return found == users_.end() ? nullptr : &found->second;
}

Status AccessControl::set_user(std::string_view name, std::span<const std::string> rules) {
  if (!is_one_word(name)) return Error("ERR Usernames can't contain spaces or null characters");
  const User* existing = find(name);
  User user = existing ? *existing : User(context());
  DUNLIN_TRY(user.apply(rules, context(), RuleSource::kCommand));
  users_.insert_or_assign(std::string(name), std::move(user));
  drop_outlawed_clients(name);
  update_gates();
  return {};
}

bool AccessControl::remove_user(std::string_view name) {
  if (users_.erase(std::string(name)) == 0) return false;
  drop_outlawed_clients(name);
  update_gates();
  return true;
}

Status AccessControl::log_in(Call& call, std::string_view name, std::string_view password) {
  // Hashing for an unknown user too keeps the time from telling which names exist.
  const User nobody(context());
  const User* user = find(name);
  if (!(user ? *user : nobody).accepts(password)) {
    record(call, {Denial::Reason::kAuth}, name);
    return Error("WRONGPASS invalid username-password pair or user is disabled.");
  }
  call.client().user = name;
  call.client().authenticated = true;
  drop_if_outlawed(call.client());
  return {};
}

void AccessControl::log_in_as_any(Client& client, std::span<const std::string> names) const {
  for (const std::string& name : names) {
    if (const User* user = find(name); user && user->is_enabled()) {
      client.user = name;
      client.authenticated = true;
      return;
    }
    log::verbose("A client's certificate names {}, which is no user that is on", quote(name));
  }
}

Status AccessControl::check_permissions(Call& call) {
  const Client& client = call.requester();
  if (!acts_for_user(client)) return {};
  const User* user = find(client.user);
  const std::optional<Denial> denial =
      user ? user->judge(call.request(), database_of(call), scratch_keys_) : Denial();
  if (!denial) return {};
  if (call.origin() != Origin::kInquiry) record(call, *denial, client.user);
  if (call.origin() == Origin::kTransaction) return revoked_since_queueing(*denial);
  return Error("NOPERM " + explain(*denial, client.user, call.request(), false));
}

bool AccessControl::may_read_any_key(const Call& call) {
  if (!acts_for_user(call.requester())) return true;
  const User* user = find(call.requester().user);
  return user && user->may_read_any_key(call.request(), call.client().db->index(), scratch_keys_);
}

bool AccessControl::may_use_keys_under(const Call& call, std::string_view prefix, unsigned key_flags) {
  if (!permission_gate_.active() || !acts_for_user(call.requester())) return true;
  const User* user = find(call.requester().user);
  return user && std::ranges::any_of(user->selectors(), [&](const Selector& each) {
           return each.covers_keys_under(prefix, key_flags) && !each.judge(call.request(), 0, scratch_keys_);
         });
}

bool AccessControl::may_read(const Client& client, Args keys) const {
  if (!client.authenticated && parts_.state.requires_password) return false;
  if (!permission_gate_.active() || !acts_for_user(client)) return true;
  const User* user = find(client.user);
  return user && std::ranges::all_of(keys, [user](std::string_view key) {
           return std::ranges::any_of(user->selectors(),
                                      [key](const Selector& each) { return each.permits_reading(key); });
         });
}

void AccessControl::record(const Call& call, Denial denial, std::string_view user) {
  const Client& client = call.requester();
  const bool is_command = denial.reason != Denial::Reason::kAuth && denial.index == 0;
  denials_.add({.reason = denial.reason,
                .context = context_of(call),
                .object = std::string(is_command ? call.name() : call.arg(denial.index)),
                .user = std::string(user)},
               client.link ? facts_.describe(client) : "", call.now());
}

/// By its original name, whatever `rename-command` has done.
bool AccessControl::may_run(const User& user, std::string_view command_name) {
  return std::ranges::any_of(parts_.commands.all(), [&](RegisteredCommand& command) {
    return command.name == command_name &&
           !user.judge({.args = {&command_name, 1}, .command = &command}, std::nullopt, scratch_keys_);
  });
}

/// Subscriptions, MONITOR and replication send data with no further request for a gate to judge.
bool AccessControl::may_stay(const Client& client) {
  const User* user = find(client.user);
  if (!user || (client.is_monitor && !may_run(*user, "monitor"))) return false;
  if (client.role == ClientRole::kReplica && !may_run(*user, "psync") && !may_run(*user, "sync"))
    return false;
  const auto is_permitted = [user](ChannelUse channel) { return user->permits(channel); };
  return !client.is_subscribed() || std::ranges::all_of(facts_.subscriptions(client), is_permitted);
}

void AccessControl::drop_if_outlawed(Client& client) {
  if (!acts_for_user(client) || may_stay(client)) return;
  const bool is_running = parts_.calls.is_running(client);
  if (is_running) after_own_removal_.set_active(true);
  // A replica awaits no reply, and would be fed for as long as its output is not empty.
  if (is_running && client.role != ClientRole::kReplica) {
    client.close_after_reply();
  } else {
    client.close();
  }
}

void AccessControl::drop_outlawed_clients(std::optional<std::string_view> name) {
  parts_.clients.for_each([&](Client& client) {
    if (!name || client.user == *name) drop_if_outlawed(client);
  });
}

void AccessControl::update_gates() {
  const User& user = default_user();
  parts_.state.requires_password = user.needs_password() || !user.is_enabled();
  login_gate_.set_active(parts_.state.requires_password);
  permission_gate_.set_active(users_.size() > 1 || !user.is_unrestricted() || after_own_removal_.active());
}

}  // namespace dunlin
