#pragma once

#include "dunlin/engine/command_table.h"
#include "dunlin/engine/parts.h"
#include "dunlin/scripting/function_store.h"

namespace dunlin::scripting {

/// FCALL, FCALL_RO and FUNCTION. Its DUMP and RESTORE are with the other users of the RDB format.
class FunctionCommands {
 public:
  using Parts = UsesAll<Uses<CommandTable>, FunctionStore::Parts>;

  FunctionCommands(const Parts& parts, ScriptRunner& runner);

  const FunctionStore& store() const { return store_; }
  FunctionStore& store() { return store_; }

 private:
  Status fcall(Call& call);
  uint32_t fcall_flags(Call& call) const;
  Status load(Call& call);
  Status remove(Call& call);
  Status flush(Call& call);
  Status list(Call& call) const;
  Status stats(Call& call) const;
  Status kill(Call& call);

  ScriptRunner& runner_;
  FunctionStore store_;
};

}  // namespace dunlin::scripting
