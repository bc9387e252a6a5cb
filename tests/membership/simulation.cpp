#include "membership/simulation.h"

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/membership/bus_codec.h"
#include "dunlin/membership/nodes_text.h"

namespace dunlin::cluster {
namespace {

constexpr int64_t kResendMillis = 200;
constexpr uint16_t kFirstSimulatedPort = 1000;

size_t machine_at(const Address& address) {
  return address.bus_port - kBusPortDistance - kFirstSimulatedPort;
}

}  // namespace

struct Simulation::Machine final : Transport, Host {
  Machine(Simulation& owner, size_t place, Policy given)
      : world(owner), index(place), policy(std::move(given)) {
    policy.address = address_of(index);
  }

  LinkId open(const Address& address) override { return world.connect(index, machine_at(address)); }
  void send(std::span<const LinkId> links, const Message& message) override {
    EXPECT_LE(message.current_epoch, saved_epoch) << "node " << index;
    EXPECT_TRUE(message.type != MessageType::kVote || saved_vote == message.current_epoch)
        << "node " << index;
    EXPECT_TRUE(message.sender.role == Role::kReplica || message.slots == saved_slots) << "node " << index;
    const auto packet = std::make_shared<const std::string>(encode(message));
    for (const LinkId link : links) {
      world.bytes_sent += packet->size();
      world.transmit(world.ends_.at(link).other, packet);
    }
  }
  void close(LinkId link) override { world.disconnect(link); }
  std::string peer_ip(LinkId /*link*/) const override { return policy.address.ip; }
  std::string local_ip(LinkId /*link*/) const override { return policy.address.ip; }

  bool save(const Topology& topology, SaveNeed /*need*/) override {
    file = format_nodes_file(topology);
    saved_slots = topology.myself().slots();
    saved_epoch = topology.current_epoch();
    saved_vote = topology.vote_epoch();
    return true;
  }
  ReplicationProgress progress() const override {
    return {.offset = writes, .current_at = current_at, .is_linked = is_linked};
  }
  bool pause_writes() override { return is_paused = true; }
  void resume_writes() override { is_paused = false; }
  void drop_keys(const SlotSet& /*slots*/) override {}
  void deliver(const Publication& /*publication*/, bool /*is_for_shard*/) override {}

  Simulation& world;
  size_t index;
  Policy policy;
  std::unique_ptr<Membership> membership;
  std::string file;
  Epoch saved_epoch = 0;
  Epoch saved_vote = 0;
  SlotSet saved_slots;
  uint64_t writes = 0;
  std::optional<UnixMillis> current_at;
  bool is_linked = false;
  bool is_paused = false;
  bool was_replica = false;
};

Simulation::Simulation(const Plan& plan) : random(plan.seed) {
  log::set_level(log::Level::kNothing);
  for (size_t node = 0; node < plan.nodes; ++node) ids_.push_back(NodeId::draw(random));
  for (size_t node = 0; node < plan.nodes; ++node)
    machines_.push_back(std::make_unique<Machine>(*this, node, plan.policy));
  for (size_t node = 0; node < plan.nodes; ++node) start(node, first_file(node, plan));
}

Simulation::~Simulation() = default;

Address Simulation::address_of(size_t node) {
  const auto port = static_cast<uint16_t>(kFirstSimulatedPort + node);
  return {.ip = "127.0.0.1", .tcp_port = port, .bus_port = static_cast<uint16_t>(port + kBusPortDistance)};
}

std::string Simulation::first_file(size_t node, const Plan& plan) const {
  std::string text;
  for (size_t each = 0; each < plan.nodes; ++each) {
    if (each != node && !plan.is_formed) continue;
    const size_t shard = plan.is_formed ? each % plan.primaries : each;
    const Address address = address_of(each);
    text += fmt::format("{} {}:{}@{},,shard-id={} {}{} {} 0 0 {} connected", ids_[each].view(), address.ip,
                        address.tcp_port, address.bus_port, ids_[shard].view(), each == node ? "myself," : "",
                        shard == each ? "master" : "slave", shard == each ? "-" : ids_[shard].view(),
                        plan.is_formed ? shard + 1 : 0);
    if (plan.is_formed && shard == each)
      text += fmt::format(" {}-{}", shard * kSlotCount / plan.primaries,
                          (shard + 1) * kSlotCount / plan.primaries - 1);
    text += '\n';
  }
  return text + "vars currentEpoch 0 lastVoteEpoch 0\n";
}

bool Simulation::is_alive(size_t node) const { return machines_[node]->membership != nullptr; }

Membership& Simulation::operator[](size_t node) { return *machines_[node]->membership; }

Node* Simulation::view(size_t viewer, size_t node) { return (*this)[viewer].topology().find(ids_[node]); }

Policy& Simulation::policy(size_t node) { return machines_[node]->policy; }

const std::string& Simulation::file(size_t node) const { return machines_[node]->file; }

uint64_t Simulation::writes(size_t node) const { return machines_[node]->writes; }

void Simulation::start(size_t node, const std::string& file) {
  Machine& machine = *machines_[node];
  Topology topology = parse_nodes_file(file.empty() ? machine.file : file, false, random).value();
  machine.save(topology, SaveNeed::kSyncFirst);
  topology.note_saved();
  machine.was_replica = topology.myself().is_replica();
  machine.current_at.reset();
  machine.is_paused = false;
  machine.membership = std::make_unique<Membership>(
      Environment{
          .policy = machine.policy, .clock = clock_, .random = random, .transport = machine, .host = machine},
      std::move(topology));
}

void Simulation::load_for(size_t node, int64_t millis) {
  auto loading = std::move(machines_[node]->membership);
  run_for(millis);
  machines_[node]->membership = std::move(loading);
}

void Simulation::kill(size_t node) {
  machines_[node]->membership.reset();
  std::set<LinkId> links;
  for (const auto& [link, end] : ends_) {
    if (end.node == node) links.insert(link);
  }
  for (const LinkId link : links) disconnect(link);
}

LinkId Simulation::connect(size_t from, size_t to) {
  const LinkId near = ++last_link_;
  const LinkId far = ++last_link_;
  ends_[near] = {.node = from, .peer = to, .other = far};
  if (is_alive(to)) {
    ends_[far] = {.node = to, .peer = from, .other = near};
  } else {
    transmit(near, nullptr);
  }
  return near;
}

void Simulation::transmit(LinkId to, std::shared_ptr<const std::string> packet) {
  const auto end = ends_.find(to);
  if (end == ends_.end()) return;
  if (end->second.packets.empty())
    schedule(to, 1 + static_cast<int64_t>(random.below(weather.longest_delay_millis)));
  end->second.packets.push_back(std::move(packet));
}

void Simulation::disconnect(LinkId link) {
  const auto end = ends_.extract(link);
  if (end.empty()) return;
  // A connection that a partition kept from being made is never heard of.
  const End& closed = end.mapped();
  const auto other = ends_.find(closed.other);
  if (other != ends_.end() && !can_reach(closed.node, closed.peer) &&
      !(*this)[closed.peer].node_of(closed.other))
    ends_.erase(other);
  transmit(closed.other, nullptr);
}

void Simulation::deliver(LinkId link) {
  const auto found = ends_.find(link);
  if (found == ends_.end()) return;
  End& end = found->second;
  if (!can_reach(end.node, end.peer) || random.below(1000) < weather.lost) {
    schedule(link, kResendMillis);
    return;
  }
  Machine& machine = *machines_[end.node];
  const auto packet = std::move(end.packets.front());
  end.packets.pop_front();
  if (!packet || random.below(1000) < weather.fatal) {
    disconnect(link);
    machine.membership->link_lost(link);
    return;
  }
  if (!end.packets.empty()) schedule(link, 0);
  machine.membership->receive(link, decode(*packet).value());
  machine.membership->settle();
  watch_role(machine);
}

void Simulation::tick(Machine& machine) {
  const Node& own = machine.membership->topology().myself();
  if (own.votes() && machine.membership->is_up() && !machine.is_paused) ++machine.writes;
  if (!stalls_replication) machine.is_linked = false;
  if (!stalls_replication && own.primary && !own.primary->lacks_address) {
    const size_t primary = machine_at(own.primary->address);
    if (is_alive(primary) && can_reach(machine.index, primary) && myself(primary).is_primary()) {
      machine.writes = writes(primary);
      machine.current_at = clock_.now;
      machine.is_linked = true;
    }
  }
  machine.membership->tick();
  watch_role(machine);
}

void Simulation::watch_role(Machine& machine) {
  const Node& own = machine.membership->topology().myself();
  if (!std::exchange(machine.was_replica, own.is_replica()) || !own.votes()) return;
  ++elections_won;
  const bool is_first = winners_.emplace(own.config_epoch, machine.index).second;
  EXPECT_TRUE(is_first || !expects_unique_winners) << "nodes " << winners_[own.config_epoch] << " and "
                                                   << machine.index << " both won epoch " << own.config_epoch;
}

void Simulation::run_for(int64_t millis) {
  for (const UnixMillis end = clock_.now + millis; clock_.now < end;) {
    ++clock_.now;
    while (!arrivals_.empty() && arrivals_.begin()->first <= clock_.now)
      deliver(arrivals_.extract(arrivals_.begin()).mapped());
    // Each node ticks at its own time.
    constexpr size_t kStride = 37;
    for (size_t node = clock_.now * kStride % Membership::kTickMillis; node < size();
         node += Membership::kTickMillis) {
      if (is_alive(node)) tick(*machines_[node]);
    }
  }
}

int64_t Simulation::run_until(const std::function<bool()>& condition, int64_t limit) {
  for (int64_t passed = 0; passed <= limit; passed += Membership::kTickMillis) {
    if (condition()) return passed;
    run_for(Membership::kTickMillis);
  }
  return -1;
}

bool Simulation::is_agreed() {
  std::vector<size_t> alive;
  for (size_t node = 0; node < size(); ++node) {
    if (is_alive(node)) alive.push_back(node);
  }
  if (!std::ranges::all_of(alive, [&](size_t node) { return (*this)[node].is_up(); })) return false;
  size_t served = 0;
  for (const size_t node : alive) {
    const Node& truth = myself(node);
    served += truth.slot_count;
    for (const size_t viewer : alive) {
      const Node* seen = (*this)[viewer].topology().find(truth.id);
      if (!seen || seen->role != truth.role || seen->head().id != truth.head().id ||
          seen->health != Health::kUp || seen->slots() != truth.slots())
        return false;
    }
  }
  return served == kSlotCount;
}

}  // namespace dunlin::cluster
