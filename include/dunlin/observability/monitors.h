#pragma once

#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

class Call;
class Client;
class Outbox;

/// MONITOR.
class Monitors {
 public:
  using Parts = Uses<CallStack, ClientList, Clock, CommandTable, EngineEvents>;

  Monitors(const Parts& parts, Outbox& outbox);

 private:
  Status monitor(Call& call);
  void forget(Client& client);
  void update_listeners();
  void call_done(const Call& call);
  void show(const Call& call);

  Parts parts_;
  Outbox& outbox_;
  std::vector<Client*> clients_;
  /// A running script that has been shown already, ahead of its own calls.
  const Call* shown_script_ = nullptr;
  Listener<void(Call&, Ticks)> on_call_done_;
  Listener<void(Client&)> on_forget_;
  Listener<Status(Call&)> gate_;
};

}  // namespace dunlin
