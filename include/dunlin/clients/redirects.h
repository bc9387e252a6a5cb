#pragma once

#include "dunlin/engine/call.h"
#include "dunlin/engine/events.h"

namespace dunlin {

/// CLIENT CAPA redirect: a replica outside a cluster sends the clients that ask for it on to its primary.
class Redirects {
 public:
  using Parts = Uses<CommandTable, Config, EngineEvents, Keyspace, ServerState>;

  explicit Redirects(const Parts& parts);

 private:
  Status declare_capabilities(Call& call);
  Status redirect(Call& call) const;

  Parts parts_;
  /// On once a client has asked.
  Listener<Status(Call&)> gate_;
};

}  // namespace dunlin
