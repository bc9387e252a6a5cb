#pragma once

#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"

namespace dunlin {

class Call;
class Client;
class Engine;
class Outbox;

/// MONITOR.
class Monitors {
 public:
  Monitors(Engine& engine, Outbox& outbox);

 private:
  Status monitor(Call& call);
  void forget(Client& client);
  void update_listeners();
  void call_done(const Call& call);
  void show(const Call& call);

  Engine& engine_;
  Outbox& outbox_;
  std::vector<Client*> clients_;
  /// A running script that has been shown already, ahead of its own calls.
  const Call* shown_script_ = nullptr;
  Listener<void(Call&, Ticks)> on_call_done_;
  Listener<void(Client&)> on_forget_;
  Listener<Status(Call&)> gate_;
};

}  // namespace dunlin
