#include "dunlin/scripting/scripting.h"

namespace dunlin {

Scripting::Scripting(const Parts& parts) : runner_(parts), eval_(parts, runner_), functions_(parts, runner_) {
  listeners_.add(parts.info[InfoSection::kMemory], [this](InfoWriter& out) { write_memory(out); });
  listeners_.add(parts.events.measure_memory, [this](FeatureMemory& memory) {
    memory.scripts = eval_.cache().own_memory();
    memory.functions = functions_.store().own_memory();
  });
}

void Scripting::write_memory(InfoWriter& out) const {
  const scripting::ScriptCache& scripts = eval_.cache();
  const scripting::FunctionStore& functions = functions_.store();
  out.add_size("used_memory_lua", scripts.lua_memory());
  out.add("used_memory_vm_eval", scripts.lua_memory());
  out.add("used_memory_scripts_eval", scripts.own_memory());
  out.add("number_of_cached_scripts", scripts.size());
  out.add("number_of_functions", functions.function_count());
  out.add("number_of_libraries", functions.libraries().size());
  out.add("used_memory_vm_functions", functions.lua_memory());
  out.add_size("used_memory_vm_total", scripts.lua_memory() + functions.lua_memory());
  out.add("used_memory_functions", functions.own_memory());
  out.add_size("used_memory_scripts", scripts.own_memory() + functions.own_memory());
}

}  // namespace dunlin
