#pragma once

#include "dunlin/admin/config_commands.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

/// MODULE, `loadmodule` and the `module:` lines of INFO, on a server that has some built in and can load
/// none.
class ModuleCommands {
 public:
  using Parts = Uses<CommandTable, Config, EngineEvents, InfoSources, Modules>;

  explicit ModuleCommands(const Parts& parts);

 private:
  /// A `loadmodule` line, kept until the log is open.
  struct Mention {
    std::string_view module;
    bool has_ignored_arguments = false;
  };

  Status list(Call& call) const;
  Status refuse(Call& call) const;
  Status read_loadmodule(std::span<const std::string> words);
  Status report_mentions() const;

  const Modules& modules_;
  std::vector<Mention> mentions_;
  Exposure exposure_ = Exposure::kNo;
  Listeners listeners_;
};

}  // namespace dunlin
