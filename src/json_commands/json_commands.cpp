#include "dunlin/json_commands/json_commands.h"

#include "dunlin/engine/modules.h"
#include "dunlin/json_commands/workspace.h"

namespace dunlin {

JsonCommands::JsonCommands(const Parts& parts) : workspace_(std::make_unique<json::Workspace>()) {
  for (const auto rows : {json::reading_commands(), json::setting_commands(), json::editing_commands()})
    parts.commands.add(Group::kJson, rows, workspace_.get());
  parts.modules.add(
      {.name = module_of(Group::kJson), .version = 80800, .libraries = {"rejson", "librejson", "redisjson"}});
}

JsonCommands::~JsonCommands() = default;

}  // namespace dunlin
