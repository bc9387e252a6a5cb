#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "dunlin/keyspace/key_signals.h"

namespace dunlin {

class Engine;
class PubSub;

/// Publishes what happens to keys, as `notify-keyspace-events` asks.
class KeyspaceNotifier {
 public:
  KeyspaceNotifier(Engine& engine, PubSub& pubsub);

 private:
  void notify(const Database& db, std::string_view key, EventClass event_class, std::string_view event);
  void publish(std::string_view prefix, const Database& db, std::string_view subject,
               std::string_view message);

  PubSub& pubsub_;
  /// A bit for each letter of the setting.
  uint32_t wanted_ = 0;
  /// Kept for its capacity.
  std::string channel_;
  Listener<void(Database&, std::string_view, EventClass, std::string_view)> on_event_;
};

}  // namespace dunlin
