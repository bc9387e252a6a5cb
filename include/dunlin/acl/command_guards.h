#pragma once

#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

class Call;

/// The defences that need no users: `rename-command`, and dropping connections that speak HTTP.
class CommandGuards {
 public:
  using Parts = Uses<CommandTable, Config, EngineEvents>;

  explicit CommandGuards(const Parts& parts);

 private:
  void drop_if_http(Call& call);

  UnixMillis next_warning_ = 0;
  Listeners listeners_;
};

}  // namespace dunlin
