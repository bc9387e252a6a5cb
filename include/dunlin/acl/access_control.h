#pragma once

#include <functional>
#include <optional>

#include "dunlin/acl/denial_log.h"
#include "dunlin/acl/user.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/authority.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"

namespace dunlin {

class Call;

/// What other features know of a client.
struct ClientFacts {
  /// Its line of CLIENT LIST.
  std::function<std::string(const Client&)> describe;
  std::function<std::vector<ChannelUse>(const Client&)> subscriptions;
};

/// The users, and the two gates that hold every request to them. The gates are off while the default user is
/// the only one, needs no password and may do everything.
class AccessControl final : public Authority {
 public:
  using Parts =
      UsesAll<Uses<CallStack, ClientList, CommandTable, Config, EngineEvents, ServerState>, DenialLog::Parts>;

  AccessControl(const Parts& parts, ClientFacts facts);

  const Users& users() const { return users_; }
  bool has_user(std::string_view name) const override { return users_.contains(name); }
  Status log_in(Call& call, std::string_view name, std::string_view password) override;
  bool may_read_any_key(const Call& call) override;
  bool may_use_keys_under(const Call& call, std::string_view prefix, unsigned key_flags) override;
  bool may_read(const Client& client, Args keys) const override;

  /// Makes a new client the first of these users that exists and is on, with no password.
  void log_in_as_any(Client& client, std::span<const std::string> names) const;

  const User* find(std::string_view name) const;
  const CommandTable& commands() const { return parts_.commands; }
  DenialLog& denials() { return denials_; }

  /// These close the clients that lose their user, or the right to what they are being sent. Errors are
  /// worded as replies.
  Status set_user(std::string_view name, std::span<const std::string> rules);
  bool remove_user(std::string_view name);
  Status load();
  Status save() const;

 private:
  enum class ChannelDefault { kAll, kNone };
  using RulesByUser = std::map<std::string, std::vector<std::string>>;

  void add_settings();
  Status declare_user(std::span<const std::string> words);
  Result<Users> users_from(const RulesByUser& declarations) const;
  std::vector<std::string> user_directives() const;
  Status start();
  Status load_file();
  RuleContext context() const;
  User& default_user() { return users_.find(kDefaultUser)->second; }

  Status check_permissions(Call& call);
  void record(const Call& call, Denial denial, std::string_view user);

  bool may_run(const User& user, std::string_view command_name);
  bool may_stay(const Client& client);
  void drop_if_outlawed(Client& client);
  /// Of one user, or of all.
  void drop_outlawed_clients(std::optional<std::string_view> name = {});
  void update_gates();

  Parts parts_;
  ClientFacts facts_;
  Users users_;
  DenialLog denials_;
  KeyUses scratch_keys_;

  std::string required_password_;
  std::string file_;
  ChannelDefault channel_default_ = ChannelDefault::kNone;
  /// The rules of the `user` directives, until start-up applies them.
  RulesByUser declared_;
  /// Those in included files, which the others override. CONFIG REWRITE cannot edit them.
  RulesByUser included_;

  Listener<Status(Call&)> login_gate_;
  Listener<Status(Call&)> permission_gate_;
  /// On while a request that removed its own user is still running: the rest of a transaction must not find
  /// the gate open.
  Listener<void(Client&)> after_own_removal_;
  Listeners listeners_;
};

/// The words after "NOPERM". Only `names_object` tells which key, channel or database.
std::string explain(Denial denial, std::string_view user, const Request& request, bool names_object);

/// Called by AccessControl.
void add_acl_commands(const AccessControl::Parts& parts, AccessControl& access);

}  // namespace dunlin
