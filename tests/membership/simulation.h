#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "dunlin/membership/membership.h"
#include "support/command_test.h"

namespace dunlin::cluster {

/// A whole cluster in one process, on a clock of its own. The same seed gives the same run.
///
/// Links behave as TCP does: packets arrive in order, late if they were lost, and wait while a partition
/// lasts. All pass through the bus codec, and a restart reads the node's saved text. Each primary that is up
/// takes one write a tick, which its replicas get if they can reach it. Two rules are checked all along: no
/// two nodes win one epoch, and nothing is sent before its epoch, vote and slots are saved.
class Simulation {
 public:
  struct Plan {
    size_t nodes = 6;
    /// The first this many nodes. Node n is a replica of node `n % primaries`.
    size_t primaries = 3;
    uint64_t seed = 1;
    Policy policy{.node_timeout_millis = 2000};
    /// Otherwise each node knows only itself, and has no slots.
    bool is_formed = true;
  };
  struct Weather {
    int64_t longest_delay_millis = 2;
    /// Of a thousand packets: how many must be sent again, and how many break their link.
    unsigned lost = 0;
    unsigned fatal = 0;
  };

  explicit Simulation(const Plan& plan);
  ~Simulation();

  void run_for(int64_t millis);
  /// Returns how many milliseconds it took, or -1 if `limit` passed first.
  int64_t run_until(const std::function<bool()>& condition, int64_t limit = 120'000);

  void kill(size_t node);
  /// From its own file, unless another is given.
  void start(size_t node, const std::string& file = "");
  /// Lets time pass in which it neither hears nor ticks, as right after a start with much data.
  void load_for(size_t node, int64_t millis);
  /// Cuts these nodes off from all others, in the place of any earlier partition.
  void partition(std::set<size_t> side) { side_ = std::move(side); }
  void heal() { side_.clear(); }

  size_t size() const { return machines_.size(); }
  bool is_alive(size_t node) const;
  Membership& operator[](size_t node);
  Node& myself(size_t node) { return (*this)[node].topology().myself(); }
  /// What `viewer` believes of `node`; null if it does not know it.
  Node* view(size_t viewer, size_t node);
  Policy& policy(size_t node);
  const std::string& file(size_t node) const;
  /// The writes of its shard that it has.
  uint64_t writes(size_t node) const;
  static Address address_of(size_t node);

  /// All that are alive are up, and have the same owners and roles.
  bool is_agreed();

  Random random;
  Weather weather;
  uint64_t bytes_sent = 0;
  /// Off for runs in which nodes come back with old files, and so forget their votes.
  bool expects_unique_winners = true;
  size_t elections_won = 0;
  /// Replicas get no writes, and do not notice.
  bool stalls_replication = false;

 private:
  struct Machine;
  /// One direction of a link.
  struct End {
    size_t node;
    /// The node at the other end, and its name for the link.
    size_t peer;
    LinkId other;
    /// On their way to this end. An empty one is the news that the other has closed.
    std::deque<std::shared_ptr<const std::string>> packets;
  };

  std::string first_file(size_t node, const Plan& plan) const;
  bool can_reach(size_t from, size_t to) const { return side_.contains(from) == side_.contains(to); }
  LinkId connect(size_t from, size_t to);
  void transmit(LinkId to, std::shared_ptr<const std::string> packet);
  void disconnect(LinkId link);
  void schedule(LinkId link, int64_t delay) { arrivals_.emplace(clock_.now + delay, link); }
  void deliver(LinkId link);
  void tick(Machine& machine);
  void watch_role(Machine& machine);

  FakeClock clock_;
  std::vector<NodeId> ids_;
  std::vector<std::unique_ptr<Machine>> machines_;
  std::unordered_map<LinkId, End> ends_;
  LinkId last_link_ = kNoLink;
  /// When each end is next to get its oldest packet. It has one entry for as long as it has any.
  std::multimap<UnixMillis, LinkId> arrivals_;
  std::set<size_t> side_;
  std::map<Epoch, size_t> winners_;
};

}  // namespace dunlin::cluster
