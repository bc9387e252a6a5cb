#include "dunlin/cluster/router.h"

namespace dunlin::cluster {

std::string_view endpoint_of(const Node& node, Settings::Endpoint kind) {
  if (kind == Settings::Endpoint::kIp) return node.address.ip;
  if (kind == Settings::Endpoint::kUnknown) return "";
  return node.hostname.empty() ? std::string_view("?") : node.hostname;
}

bool uses_tls(const Client& client) { return client.link && client.link->uses_tls(); }

Router::Router(const Parts& parts, const Settings& settings, const ReplicationSettings& replication,
               const Membership& membership)
    : parts_(parts),
      settings_(settings),
      replication_(replication),
      membership_(membership),
      topology_(membership.topology()),
      on_request_done_(parts.events.request_done, [this](const Client& client) {
        const bool has_just_asked = client.last_command && client.last_command->name == "asking";
        if (!has_just_asked && !client.is_queueing()) end_asking(client);
      }) {
  listeners_.add(parts.events.gates, [this](Call& call) { return admit(call); }, GateOrder::kRouting);
  listeners_.add(parts.clients.forget, [this](const Client& client) { end_asking(client); });
}

void Router::note_asking(const Client& client) {
  asking_.insert(client.id);
  on_request_done_.set_active(true);
}

void Router::end_asking(const Client& client) {
  asking_.erase(client.id);
  on_request_done_.set_active(!asking_.empty());
}

Status Router::admit(Call& call) {
  const KeyRange keys = call.command().key_range;
  if (keys.first == 0 || keys.last != keys.first || keys.movable ||
      std::cmp_greater_equal(keys.first, call.size()))
    return admit_slowly(call);
  const Slot slot = slot_of(call.key(keys.first));
  if (!membership_.is_up() || !topology_.myself().slots().contains(slot) || topology_.moves().contains(slot))
    return admit_slowly(call);
  call.slot = slot;
  return {};
}

Status Router::admit_slowly(Call& call) {
  const RegisteredCommand& command = call.command();
  const Client& client = call.requester();
  Demand demand;
  if (command.has(kRunsQueue) && client.is_queueing()) {
    for (const StoredRequest& queued : client.transaction->queue) add_keys(queued.view(), call.db(), demand);
  } else {
    add_keys(call.request(), call.db(), demand);
  }
  if (!demand.slot) return {};

  const bool is_scripted = call.origin() == Origin::kScript;
  demand.writes = ((is_scripted ? command.flags : call.flags()) & kWrite) != 0;
  demand.is_asking = command.has(kAsking) || call.origin() == Origin::kRetry || asking_.contains(client.id);
  demand.moves_keys = command.has(kReachesOut);
  const Verdict verdict = judge(demand, client);
  if (verdict == Verdict::kHere) {
    call.slot = demand.slot;
    return {};
  }
  if (!is_scripted) {
    call.is_redirected = true;
    return refusal(verdict, *demand.slot, client);
  }
  // A later gate has the better words for this.
  if (demand.writes && topology_.myself().is_replica() && replication_.read_only &&
      (call.flags() & kWrite) != 0)
    return {};
  return refusal_for_script(verdict, call.name());
}

void Router::add_keys(const Request& request, const Database& db, Demand& demand) {
  constexpr size_t kMostKeptUses = 1024;
  if (request.command->key_range.first == 0 && !request.command->key_range.movable) return;
  if (uses_.capacity() > kMostKeptUses) uses_ = KeyUses();
  uses_.clear();
  // The handler will refuse arguments that do not fit, whichever keys were found before them.
  if (!request.command->keys_in(request.args, uses_)) uses_.clear();
  for (const auto& [index, flags] : uses_) {
    const std::string_view key = request.args[index];
    const uint64_t hash = request.hashes ? request.hashes[index] : 0;
    const Slot slot = slot_of({key, hash});
    if (!demand.slot) demand.slot = slot;
    demand.crosses_slots = demand.crosses_slots || slot != *demand.slot;
    if ((flags & kNotKey) != 0) {
      demand.has_shard_channels = true;
      continue;
    }
    if (!std::exchange(demand.has_keys, true)) demand.first_key = key;
    if (!topology_.moves().contains(slot)) continue;
    demand.has_different_keys = demand.has_different_keys || key != demand.first_key;
    const Entry* entry = db.table().find({key});
    (entry && !db.is_expired(*entry) ? demand.finds_some : demand.misses_some) = true;
  }
}

Router::Verdict Router::judge(const Demand& demand, const Client& client) const {
  const Node* owner = topology_.owner(*demand.slot);
  const Node& myself = topology_.myself();
  const bool is_for_channels = demand.has_shard_channels && !demand.has_keys;
  if (!owner) return Verdict::kUnserved;
  if (demand.crosses_slots) return Verdict::kCrossSlot;
  if (!membership_.is_up()) {
    if (!(is_for_channels ? settings_.allows_shard_channels_when_down : settings_.allows_reads_when_down))
      return Verdict::kDown;
    if (demand.writes) return Verdict::kDownForWrites;
  }
  if (demand.moves_keys && topology_.moves().contains(*demand.slot)) return Verdict::kHere;
  // While a slot moves, a key is at the source if it exists there, and otherwise at the target.
  if (owner == &myself && demand.misses_some &&
      topology_.is_moving(*demand.slot, SlotMove::Direction::kMigrating))
    return demand.finds_some ? Verdict::kTryAgain : Verdict::kAsk;
  if (demand.is_asking && topology_.is_moving(*demand.slot, SlotMove::Direction::kImporting))
    return demand.has_different_keys && demand.misses_some ? Verdict::kTryAgain : Verdict::kHere;
  if (owner == myself.primary && !demand.writes && (client.reads_from_replica || is_for_channels))
    return Verdict::kHere;
  return owner == &myself ? Verdict::kHere : Verdict::kMoved;
}

Error Router::refusal(Verdict verdict, Slot slot, const Client& client) const {
  switch (verdict) {
    case Verdict::kCrossSlot:
      return Error("CROSSSLOT Keys in request don't hash to the same slot");
    case Verdict::kUnserved:
      return Error("CLUSTERDOWN Hash slot not served");
    case Verdict::kDown:
      return Error("CLUSTERDOWN The cluster is down");
    case Verdict::kDownForWrites:
      return Error("CLUSTERDOWN The cluster is down and only accepts read commands");
    case Verdict::kTryAgain:
      return Error("TRYAGAIN Multiple keys request during rehashing of slot");
    default:
      break;
  }
  const bool asks = verdict == Verdict::kAsk;
  const Node& node = asks ? *topology_.moves().at(slot).peer : *topology_.owner(slot);
  return Error::format("{} {} {}:{}", asks ? "ASK" : "MOVED", slot, endpoint_of(node, settings_.endpoint),
                       node.address.port_for(uses_tls(client)));
}

// A client must not take these for redirections: the script may have run in part.
Error Router::refusal_for_script(Verdict verdict, std::string_view command) {
  switch (verdict) {
    case Verdict::kCrossSlot:
      return Error::format(
          "ERR Command '{}' in script attempted to access keys that don't hash to the same slot", command);
    case Verdict::kUnserved:
      return Error("ERR Script attempted to access a slot not served");
    case Verdict::kDown:
      return Error("ERR Script attempted to execute a command while the cluster is down");
    case Verdict::kDownForWrites:
      return Error("ERR Script attempted to execute a write command while the cluster is down and readonly");
    case Verdict::kTryAgain:
      return Error::format(
          "ERR Unable to execute command '{}' in script because undeclared keys were accessed during "
          "rehashing of the slot",
          command);
    default:
      return Error("ERR Script attempted to access a non local key in a cluster node");
  }
}

void Router::redirect_blocked_clients() {
  parts_.blocking.fail_where([this](const Client& client, const Request& request) -> Status {
    Demand demand{.writes = request.command->has(kWrite), .is_asking = true};
    add_keys(request, *client.db, demand);
    demand.misses_some = false;  // a key that is waited for is missing, and its slot may yet stay
    const Verdict verdict = demand.slot ? judge(demand, client) : Verdict::kHere;
    if (verdict == Verdict::kHere) return {};
    return refusal(verdict, *demand.slot, client);
  });
}

}  // namespace dunlin::cluster
