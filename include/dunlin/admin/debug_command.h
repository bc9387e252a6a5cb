#pragma once

#include <memory>

#include "dunlin/admin/config_commands.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

/// DEBUG, which runs the DebugActions that features add to the engine.
class DebugCommand {
 public:
  using Parts = Uses<CommandTable, Config, DebugActions, Engine>;

  explicit DebugCommand(const Parts& parts);

 private:
  Status run(Call& call) const;

  const DebugActions& actions_;
  Exposure exposure_ = Exposure::kNo;
  /// A DictResizeHold, or null.
  std::shared_ptr<void> resize_hold_;
};

}  // namespace dunlin
