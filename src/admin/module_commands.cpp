#include "dunlin/admin/module_commands.h"

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/modules.h"

namespace dunlin {

ModuleCommands::ModuleCommands(const Parts& parts) : modules_(parts.modules) {
  constexpr uint32_t kFlags = kAdmin | kNoScript | kNoAsyncLoading;
  static constexpr Command kCommands[] = {
      {.name = "module", .arity = -2, .summary = "Ask about modules, which are built in."},
      {.name = "module|list",
       .run = with<&ModuleCommands::list>,
       .arity = 2,
       .flags = kAdmin | kNoScript,
       .tips = "nondeterministic_output_order",
       .summary = "List the modules that are built in."},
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
       .summary = "Refused: the modules are built in."},
  };
  parts.commands.add(Group::kServer, kCommands, this);
  parts.config.add({.name = "enable-module-command",
                    .value = bind_enum(exposure_, {"no", "yes", "local"}),
                    .flags = kImmutable | kWithoutEffect,
                    .summary = "No module can be loaded, whoever asks."});
  parts.config.add_directive("loadmodule", [this](auto words) { return read_loadmodule(words); });
  listeners_.add(parts.events.starting, [this] { return report_mentions(); }, StartOrder::kFeatures);
  listeners_.add(parts.info[InfoSection::kModules], [this](InfoWriter& out) {
    for (const Module& each : modules_.all()) {
      out.format("module", "name={},ver={},api=1,filters=0,usedby=[],using=[],options=[]", each.name,
                 each.version);
    }
  });
}

Status ModuleCommands::list(Call& call) const {
  modules_.list(call.reply());
  return {};
}

Status ModuleCommands::read_loadmodule(std::span<const std::string> words) {
  if (words.empty()) return Error("wrong number of arguments");
  const Module* module = modules_.find_by_path(words.front());
  if (!module) return Error("Dunlin loads no modules, and this one is not built in");
  mentions_.push_back({module->name, words.size() > 1 && !module->configure});
  return module->configure ? module->configure(words.subspan(1)) : Status();
}

Status ModuleCommands::report_mentions() const {
  for (const auto& [module, has_ignored_arguments] : mentions_) {
    log::notice("The module '{}' is built in, so its loadmodule line is not needed", module);
    if (has_ignored_arguments) log::warning("The arguments for the module '{}' are ignored", module);
  }
  return {};
}

Status ModuleCommands::refuse(Call& call) const {
  if (!is_exposed(exposure_, call.client()))
    return Error("ERR MODULE command not allowed. Dunlin loads no modules.");
  if (call.is(1, "UNLOAD")) {
    const bool is_built_in = std::ranges::count(modules_.all(), call.arg(2), &Module::name) > 0;
    return Error::format("ERR Error unloading module: {}",
                         is_built_in ? "it is built in" : "no such module with that name");
  }
  return Error("ERR Error loading the extension. Dunlin loads no modules.");
}

}  // namespace dunlin
