#pragma once

#include <memory>

namespace dunlin {

class EventLoop;
class Network;
class Persistence;

/// Replication in Redis's protocol, as a primary, as a replica, or as both in a chain.
class Replication {
 public:
  explicit Replication(Persistence& persistence);
  ~Replication();

  /// Lets it open connections and watch pipes. Call it before start-up; the loop must outlive this object.
  void attach(EventLoop& loop, Network& network);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace dunlin
