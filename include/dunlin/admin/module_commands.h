#pragma once

#include "dunlin/admin/config_commands.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

/// MODULE, as on a server that has none and can load none.
class ModuleCommands {
 public:
  using Parts = Uses<CommandTable, Config>;

  explicit ModuleCommands(const Parts& parts);

 private:
  Status refuse(Call& call) const;

  Exposure exposure_ = Exposure::kNo;
};

}  // namespace dunlin
