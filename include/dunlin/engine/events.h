#pragma once

#include <cstddef>
#include <cstdint>

#include "dunlin/base/clock.h"
#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"
#include "dunlin/engine/listener_order.h"

namespace dunlin {

class Call;
class Client;

struct StopOptions {
  enum class Save { kAsConfigured, kAlways, kNever };
  Save save = Save::kAsConfigured;
  /// Do not wait for replicas.
  bool now = false;
  /// Stop even if saving fails.
  bool force = false;
};

/// Memory that features hold for other things than keys and ordinary clients.
struct FeatureMemory {
  /// Evicting a key adds to these two, so they do not count against `maxmemory`.
  size_t aof_buffer = 0;
  /// What waits to be sent to replicas, beyond the backlog.
  size_t replica_buffers = 0;
  size_t replication_backlog = 0;
  /// The part of that by which its blocks exceed its size. It does not count against `maxmemory` either.
  size_t backlog_overrun = 0;
  size_t scripts = 0;
  size_t functions = 0;
  size_t cluster_links = 0;
};

/// From how many bytes a call counts as large.
struct LargeCallSizes {
  size_t request = SIZE_MAX;
  size_t reply = SIZE_MAX;
};

/// The moments at which features do their work.
struct EngineEvents {
  /// Once, after the settings are read. An error stops start-up.
  Signal<Status(), StartOrder> starting;
  /// Before the process ends. An error keeps it running.
  Signal<Status(const StopOptions&), StopOrder> stopping;
  /// Before a request runs or is queued. A gate refuses it with an error, or postpones it.
  Signal<Status(Call&), GateOrder> gates;
  /// Before a request gets the error that there is no such command. A listener may close the client instead.
  Signal<void(Call&)> unknown_command;
  /// After every call that ran, nested ones too, with its duration.
  Signal<void(Call&, Ticks)> call_done;
  /// After every call that reached one of `large_call_sizes`, and some whose request only came near.
  Signal<void(Call&)> large_call;
  LargeCallSizes large_call_sizes;
  /// After a client's request, when its reply is whole and its effects are in the feed. For one that blocks,
  /// also after each retry and when the wait ends.
  Signal<void(Client&)> request_done;
  /// After each turn's requests. Work that is due by time goes here; see Alarm.
  Signal<void(), TurnEndOrder> turn_ending;
  /// Before any reply leaves, also while a long job holds the loop.
  Signal<void(), SendOrder> before_send;
  /// A long job lets other clients be served once. Its gate should refuse most of their commands.
  Signal<void(), HeldLoopOrder> loop_held;
  /// `hz` times a second.
  Signal<void(), TickOrder> tick;
  /// CONFIG RESETSTAT.
  Signal<void()> reset_stats;
  /// Each listener adds what it holds. It must be quick: at the memory limit, every request asks.
  Signal<void(FeatureMemory&)> measure_memory;
};

}  // namespace dunlin
