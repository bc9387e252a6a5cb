#include "dunlin/admin/module_commands.h"

#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"

namespace dunlin {

ModuleCommands::ModuleCommands(const Parts& parts) {
  constexpr uint32_t kFlags = kAdmin | kNoScript | kNoAsyncLoading;
  static constexpr Command kCommands[] = {
      {.name = "module", .arity = -2, .summary = "Ask about modules, of which Dunlin loads none."},
      {.name = "module|list",
       .run = [](Call& call) -> Status { return call.reply().array(0); },
       .arity = 2,
       .flags = kAdmin | kNoScript,
       .tips = "nondeterministic_output_order",
       .summary = "List the loaded modules: none."},
      {.name = "module|load",
       .run = with<&ModuleCommands::refuse>,
       .arity = -3,
       .flags = kFlags,
       .syntax = "path [arg ...]",
       .summary = "Refused: Dunlin loads no modules."},
      {.name = "module|loadex",
       .run = with<&ModuleCommands::refuse>,
       .arity = -3,
       .flags = kFlags,
       .syntax = "path [arg ...]",
       .summary = "Refused: Dunlin loads no modules."},
      {.name = "module|unload",
       .run = with<&ModuleCommands::refuse>,
       .arity = 3,
       .flags = kFlags,
       .syntax = "name",
       .summary = "Refused: no module is loaded."},
  };
  parts.commands.add(Group::kServer, kCommands, this);
  parts.config.add({.name = "enable-module-command",
                    .value = bind_enum(exposure_, {"no", "yes", "local"}),
                    .flags = kImmutable | kWithoutEffect,
                    .summary = "No module can be loaded, whoever asks."});
}

Status ModuleCommands::refuse(Call& call) const {
  if (!is_exposed(exposure_, call.client()))
    return Error("ERR MODULE command not allowed. Dunlin loads no modules.");
  if (call.is(1, "UNLOAD")) return Error("ERR Error unloading module: no such module with that name");
  return Error("ERR Error loading the extension. Dunlin loads no modules.");
}

}  // namespace dunlin
