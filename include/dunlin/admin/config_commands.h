#pragma once

#include "dunlin/base/result.h"
#include "dunlin/config/config.h"
#include "dunlin/config/config_rewrite.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"

namespace dunlin {

class Call;
class Client;

/// Who may use a command or setting that can reach beyond the data.
enum class Exposure { kNo, kYes, kLocal };
bool is_exposed(Exposure exposure, const Client& client);

/// CONFIG.
class ConfigCommands {
 public:
  using Parts = Uses<CommandTable, Config, DebugActions, EngineEvents, ServerState>;

  explicit ConfigCommands(const Parts& parts);

 private:
  Status get(Call& call) const;
  Status resetstat(Call& call) const;
  template <RewriteScope kScope>
  Status rewrite(Call& call) const;
  Status set(Call& call) const;
  static bool is_secret(const Call& call, size_t index);

  Parts parts_;
  Exposure protected_settings_ = Exposure::kNo;
};

}  // namespace dunlin
