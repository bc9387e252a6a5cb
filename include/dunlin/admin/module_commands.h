#pragma once

#include "dunlin/admin/config_commands.h"

namespace dunlin {

/// MODULE, as on a server that has none and can load none.
class ModuleCommands {
 public:
  explicit ModuleCommands(Engine& engine);

 private:
  Status refuse(Call& call) const;

  Exposure exposure_ = Exposure::kNo;
};

}  // namespace dunlin
