#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "dunlin/config/config.h"
#include "dunlin/engine/parts.h"
#include "dunlin/keyspace/key_signals.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

class PubSub;

/// Publishes what happens to keys, as `notify-keyspace-events` asks.
class KeyspaceNotifier {
 public:
  using Parts = Uses<Config, Keyspace>;

  KeyspaceNotifier(const Parts& parts, PubSub& pubsub);

 private:
  void notify(const Database& db, std::string_view key, EventClass event_class, std::string_view event);
  void notify_fields(const Database& db, std::string_view key, std::string_view event,
                     std::span<const std::string_view> fields);
  void publish(std::string_view prefix, const Database& db, std::string_view subject,
               std::string_view message);

  PubSub& pubsub_;
  /// A bit for each letter of the setting.
  uint32_t wanted_ = 0;
  /// Kept for its capacity.
  std::string channel_;
  Listener<void(Database&, std::string_view, EventClass, std::string_view)> on_event_;
  Listener<void(Database&, std::string_view, std::string_view, std::span<const std::string_view>)>
      on_field_event_;
};

}  // namespace dunlin
