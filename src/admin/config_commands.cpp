#include "dunlin/admin/config_commands.h"

#include <algorithm>
#include <map>

#include "dunlin/base/glob.h"
#include "dunlin/config/config.h"
#include "dunlin/config/config_rewrite.h"
#include "dunlin/engine/call.h"

namespace dunlin {

bool is_exposed(Exposure exposure, const Client& client) {
  return exposure == Exposure::kYes ||
         (exposure == Exposure::kLocal && client.link && client.link->is_local());
}

ConfigCommands::ConfigCommands(const Parts& parts) : parts_(parts) {
  constexpr uint32_t kFlags = kAdmin | kNoScript | kLoading | kStale;
  static constexpr Command kCommands[] = {
      {.name = "config", .arity = -2, .summary = "Read and change settings."},
      {.name = "config|get",
       .run = with<&ConfigCommands::get>,
       .arity = -3,
       .flags = kFlags,
       .syntax = "parameter [parameter ...]",
       .summary = "Read the settings whose names match the patterns."},
      {.name = "config|set",
       .run = with<&ConfigCommands::set>,
       .arity = -4,
       .flags = kFlags,
       .is_secret = is_secret,
       .tips = kOnAllNodes,
       .syntax = "parameter value [parameter value ...]",
       .summary = "Change settings: all of them, or none."},
      {.name = "config|rewrite",
       .run = with<&ConfigCommands::rewrite<RewriteScope::kChanged>>,
       .arity = 2,
       .flags = kFlags,
       .tips = kOnAllNodes,
       .summary = "Write the present settings into the config file."},
      {.name = "config|resetstat",
       .run = with<&ConfigCommands::resetstat>,
       .arity = 2,
       .flags = kFlags,
       .tips = kOnAllNodes,
       .summary = "Set the counters of INFO back to zero."},
  };
  parts.commands.add(Group::kServer, kCommands, this);
  parts.debug_actions.push_back(
      {"config-rewrite-force-all", 2,
       [this](Call& call) { return rewrite<RewriteScope::kEverySetting>(call); }, "",
       "As CONFIG REWRITE, but also write the settings that are at their default."});
  parts.config.add({.name = "enable-protected-configs",
                    .value = bind_enum(protected_settings_, {"no", "yes", "local"}),
                    .flags = kImmutable,
                    .summary = "Who may use CONFIG SET on `dir` and `dbfilename`."});
}

Status ConfigCommands::get(Call& call) const {
  const Config& config = parts_.config;
  std::map<std::string_view, const Config::Row*> matches;
  for (const std::string_view pattern : call.args(2)) {
    if (const Config::Row* row = config.find(pattern)) {
      matches[pattern] = row;
      continue;
    }
    for (const auto& [name, row] : config.rows()) {
      if ((row.flags & kHidden) != 0) continue;
      for (const std::string_view spelling : {name, row.alias}) {
        if (!spelling.empty() && glob_match(pattern, spelling, LetterCase::kIgnored))
          matches[spelling] = &row;
      }
    }
  }
  Reply reply = call.reply();
  reply.map(matches.size());
  for (const auto& [name, row] : matches) reply.field(name).bulk(row->value.format());
  return {};
}

Status ConfigCommands::resetstat(Call& call) const {
  parts_.events.reset_stats();
  return call.reply().ok();
}

template <RewriteScope kScope>
Status ConfigCommands::rewrite(Call& call) const {
  DUNLIN_TRY(rewrite_config_file(parts_.config, kScope));
  return call.reply().ok();
}

/// An unknown name may be a misspelt `requirepass`, and an odd word may be half of a password.
bool ConfigCommands::is_secret(const Call& call, size_t index) {
  if (index < 3) return false;
  if (call.size() % 2 != 0) return true;
  const auto is_open_setting = [&](const auto& entry) {
    const Config::Row& row = entry.second;
    return (row.flags & kSecret) == 0 &&
           (call.is(index - 1, row.name) || (!row.alias.empty() && call.is(index - 1, row.alias)));
  };
  return index % 2 != 0 &&
         std::ranges::none_of(static_cast<const ConfigCommands*>(call.feature())->parts_.config.rows(),
                              is_open_setting);
}

Status ConfigCommands::set(Call& call) const {
  if (call.size() % 2 != 0) return errors::kSyntax;
  std::vector<Config::Change> changes;
  for (size_t i = 2; i < call.size(); i += 2) {
    const Config::Row* row = parts_.config.find(call.arg(i));
    if (row && (row->flags & kNotWhileLoading) != 0 && parts_.state.loading)
      return Error("LOADING Redis is loading the dataset in memory");
    changes.push_back({call.arg(i), call.arg(i + 1)});
  }
  DUNLIN_TRY(parts_.config.change(changes, is_exposed(protected_settings_, call.client())));
  return call.reply().ok();
}

}  // namespace dunlin
