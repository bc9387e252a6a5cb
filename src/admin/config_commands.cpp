#include "dunlin/admin/config_commands.h"

#include <algorithm>
#include <map>

#include "dunlin/base/glob.h"
#include "dunlin/config/config.h"
#include "dunlin/config/config_rewrite.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/engine.h"

namespace dunlin {
namespace {

Status config_get(Call& call) {
  const Config& config = call.engine().config;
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

Status config_resetstat(Call& call) {
  call.engine().events.reset_stats();
  return call.reply().ok();
}

template <RewriteScope kScope>
Status config_rewrite(Call& call) {
  DUNLIN_TRY(rewrite_config_file(call.engine().config, kScope));
  return call.reply().ok();
}

/// An unknown name may be a misspelt `requirepass`, and an odd word may be half of a password.
bool is_secret_setting(const Call& call, size_t index) {
  if (index < 3) return false;
  if (call.size() % 2 != 0) return true;
  const auto is_open_setting = [&](const auto& entry) {
    const Config::Row& row = entry.second;
    return (row.flags & kSecret) == 0 &&
           (call.is(index - 1, row.name) || (!row.alias.empty() && call.is(index - 1, row.alias)));
  };
  return index % 2 != 0 && std::ranges::none_of(call.engine().config.rows(), is_open_setting);
}

}  // namespace

bool is_exposed(Exposure exposure, const Client& client) {
  return exposure == Exposure::kYes ||
         (exposure == Exposure::kLocal && client.link && client.link->is_local());
}

ConfigCommands::ConfigCommands(Engine& engine) {
  constexpr uint32_t kFlags = kAdmin | kNoScript | kLoading | kStale;
  static constexpr Command kCommands[] = {
      {.name = "config", .arity = -2, .summary = "Read and change settings."},
      {.name = "config|get",
       .run = config_get,
       .arity = -3,
       .flags = kFlags,
       .syntax = "parameter [parameter ...]",
       .summary = "Read the settings whose names match the patterns."},
      {.name = "config|set",
       .run = with<&ConfigCommands::set>,
       .arity = -4,
       .flags = kFlags,
       .is_secret = is_secret_setting,
       .tips = kOnAllNodes,
       .syntax = "parameter value [parameter value ...]",
       .summary = "Change settings: all of them, or none."},
      {.name = "config|rewrite",
       .run = config_rewrite<RewriteScope::kChanged>,
       .arity = 2,
       .flags = kFlags,
       .tips = kOnAllNodes,
       .summary = "Write the present settings into the config file."},
      {.name = "config|resetstat",
       .run = config_resetstat,
       .arity = 2,
       .flags = kFlags,
       .tips = kOnAllNodes,
       .summary = "Set the counters of INFO back to zero."},
  };
  engine.commands.add(Group::kServer, kCommands, this);
  engine.debug_actions.push_back(
      {"config-rewrite-force-all", 2, config_rewrite<RewriteScope::kEverySetting>, "",
       "As CONFIG REWRITE, but also write the settings that are at their default."});
  engine.config.add({.name = "enable-protected-configs",
                     .value = bind_enum(protected_settings_, {"no", "yes", "local"}),
                     .flags = kImmutable,
                     .summary = "Who may use CONFIG SET on `dir` and `dbfilename`."});
}

Status ConfigCommands::set(Call& call) const {
  if (call.size() % 2 != 0) return errors::kSyntax;
  std::vector<Config::Change> changes;
  for (size_t i = 2; i < call.size(); i += 2) {
    const Config::Row* row = call.engine().config.find(call.arg(i));
    if (row && (row->flags & kNotWhileLoading) != 0 && call.engine().state.loading)
      return Error("LOADING Redis is loading the dataset in memory");
    changes.push_back({call.arg(i), call.arg(i + 1)});
  }
  DUNLIN_TRY(call.engine().config.change(changes, is_exposed(protected_settings_, call.client())));
  return call.reply().ok();
}

}  // namespace dunlin
