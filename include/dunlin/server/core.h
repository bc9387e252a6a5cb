#pragma once

#include "dunlin/base/background.h"
#include "dunlin/base/clock.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/alarm.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/latency.h"
#include "dunlin/engine/modules.h"
#include "dunlin/engine/pauses.h"
#include "dunlin/engine/request.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/stats.h"
#include "dunlin/engine/watches.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

/// The parts that features are built on. Only the wiring sees them all; a feature lists those that it Uses.
struct Core {
  Core(Clock& time, Background& workers) : clock(time), background(workers) {}

  Clock& clock;
  Background& background;
  Config config;
  Keyspace keyspace{config, background};
  EngineEvents events;
  InfoSources info;
  DebugActions debug_actions;
  CommandTable commands;
  Modules modules;
  ServerState state;
  EngineStats stats;
  Latency latency;
  RequestLimits request_limits;
  Alarm alarm;
  CallStack calls;
  ClientList clients;
  WriteFeed feed;
  Watches watches{keyspace.signals};
  /// These three refer to each other, and none uses another before all are made.
  Blocking blocking{*this};
  Pauses pauses{*this};
  Engine engine{*this};
};

}  // namespace dunlin
