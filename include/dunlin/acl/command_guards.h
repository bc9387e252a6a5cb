#pragma once

#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"

namespace dunlin {

class Call;
class Engine;

/// The defences that need no users: `rename-command`, and dropping connections that speak HTTP.
class CommandGuards {
 public:
  explicit CommandGuards(Engine& engine);

 private:
  void drop_if_http(Call& call);

  UnixMillis next_warning_ = 0;
  Listeners listeners_;
};

}  // namespace dunlin
