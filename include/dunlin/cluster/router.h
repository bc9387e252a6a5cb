#pragma once

#include <set>
#include <string_view>

#include "dunlin/cluster/settings.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/membership/membership.h"
#include "dunlin/replication/settings.h"

namespace dunlin::cluster {

/// How clients are to name a node's host.
std::string_view endpoint_of(const Node& node, Settings::Endpoint kind);
bool uses_tls(const Client& client);

/// The gate that lets a request run only if its keys are of one slot, and are served here.
class Router {
 public:
  using Parts = Uses<Blocking, ClientList, EngineEvents>;

  Router(const Parts& parts, const Settings& settings, const ReplicationSettings& replication,
         const Membership& membership);

  /// The client's next request, or transaction, may use a slot that is being imported.
  void note_asking(const Client& client);
  /// Sends away the blocked clients whose keys are no longer served here.
  void redirect_blocked_clients();

 private:
  enum class Verdict : uint8_t {
    kHere,
    kCrossSlot,
    kUnserved,
    kDown,
    kDownForWrites,
    kTryAgain,
    kAsk,
    kMoved
  };
  /// What the keys of a request, or of a whole transaction, come to.
  struct Demand {
    std::optional<Slot> slot;
    bool crosses_slots = false;
    bool has_keys = false;
    bool has_shard_channels = false;
    /// These three are only worked out for a slot that is moving.
    bool has_different_keys = false;
    bool finds_some = false;
    bool misses_some = false;
    std::string_view first_key;

    bool writes = false;
    bool is_asking = false;
    /// MIGRATE, which must be free to move a slot's keys either way.
    bool moves_keys = false;
  };

  Status admit(Call& call);
  Status admit_slowly(Call& call);
  void add_keys(const Request& request, const Database& db, Demand& demand);
  Verdict judge(const Demand& demand, const Client& client) const;
  Error refusal(Verdict verdict, Slot slot, const Client& client) const;
  static Error refusal_for_script(Verdict verdict, std::string_view command);
  void end_asking(const Client& client);

  Parts parts_;
  const Settings& settings_;
  const ReplicationSettings& replication_;
  const Membership& membership_;
  const Topology& topology_;
  std::set<ClientId> asking_;
  KeyUses uses_;
  Listener<void(Client&)> on_request_done_;
  Listeners listeners_;
};

}  // namespace dunlin::cluster
