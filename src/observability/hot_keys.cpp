#include "dunlin/observability/hot_keys.h"

#include "dunlin/engine/call.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

Status read_hot_key_metrics(Options& options, HotKeySession::Plan& plan) {
  if (!options.take("METRICS", 1)) return Error("ERR METRICS parameter is required");
  const auto count = DUNLIN_TRY(options.integer_between(1, 2, {"ERR METRICS count must be > 0 and <= 2"}));
  if (std::cmp_less(options.left(), count))
    return Error("ERR METRICS count does not match number of metric types provided");
  // Other names are passed over, so that a client may also ask for the metrics of a later release.
  for (int64_t i = 0; i < count; ++i) {
    const std::string_view word = options.text();
    for (const auto& [name, wanted] : {std::pair{"CPU", &plan.by_cpu}, std::pair{"NET", &plan.by_bytes}}) {
      if (equals_ignoring_case(word, name) && std::exchange(*wanted, true))
        return Error::format("ERR METRICS {} defined more than once!", name);
    }
  }
  if (!plan.by_cpu && !plan.by_bytes) return Error("ERR METRICS no valid metrics passed. Supported: CPU|NET");
  return {};
}

}  // namespace

HotKeys::HotKeys(const Parts& parts, OwnSlots own_slots)
    : parts_(parts),
      own_slots_(std::move(own_slots)),
      on_call_done_(parts.events.call_done,
                    [this](Call& call, Ticks duration) {
                      end_if_overdue();
                      if (is_tracking()) session_->count(call, duration);
                    }),
      on_tick_(parts.events.tick, [this] { end_if_overdue(); }) {
  constexpr uint32_t kFlags = kAdmin | kNoScript;
  constexpr std::string_view kTips = "request_policy:special";
  static constexpr Command kCommands[] = {
      {.name = "hotkeys", .arity = -2, .summary = "Find the keys that take the most time or traffic."},
      {.name = "hotkeys|start",
       .run = with<&HotKeys::start>,
       .arity = -2,
       .flags = kFlags,
       .tips = kTips,
       .syntax =
           "METRICS count [CPU] [NET] [COUNT k] [DURATION seconds] [SAMPLE ratio] [SLOTS count slot ...]",
       .summary = "Start tracking the hottest keys: 10 by default."},
      {.name = "hotkeys|stop",
       .run = with<&HotKeys::stop>,
       .arity = 2,
       .flags = kFlags,
       .tips = kTips,
       .summary = "Stop tracking, and keep the results."},
      {.name = "hotkeys|get",
       .run = with<&HotKeys::get>,
       .arity = 2,
       .flags = kFlags,
       .tips = "nondeterministic_output request_policy:special response_policy:special",
       .summary = "List the hottest keys so far, with the totals of all calls."},
      {.name = "hotkeys|reset",
       .run = with<&HotKeys::reset>,
       .arity = 2,
       .flags = kFlags,
       .tips = kTips,
       .summary = "Free the results of tracking that has stopped."},
  };
  parts.commands.add(Group::kServer, kCommands, this);
  listeners_.add(parts.info[InfoSection::kHotKeys], [this](InfoWriter& out) {
    if (!session_) return;
    out.add("hotkeys-tracking-active", is_tracking());
    out.add("hotkeys-cmd-cpu-time", static_cast<int64_t>(ticks_to_micros(session_->overhead()) / 1000));
  });
}

Status HotKeys::start(Call& call) {
  if (is_tracking()) return Error("ERR hotkey tracking session already in progress");
  HotKeySession::Plan plan;
  Options options(call, 2);
  DUNLIN_TRY(read_hot_key_metrics(options, plan));
  while (options.next()) {
    if (options.take("COUNT", 1))
      plan.key_count = DUNLIN_TRY(options.integer_between(1, 64, {"ERR COUNT must be between 1 and 64"}));
    if (options.take("DURATION", 1))
      plan.seconds =
          DUNLIN_TRY(options.integer_between(1, 1'000'000, {"ERR DURATION must be between 1 and 1000000"}));
    if (options.take("SAMPLE", 1))
      plan.sample_ratio =
          DUNLIN_TRY(options.integer_between(1, INT32_MAX, {"ERR SAMPLE ratio must be positive"}));
    if (options.take("SLOTS", 1)) DUNLIN_TRY(read_slots(options, plan));
  }
  DUNLIN_TRY(options.finish());

  session_ = std::make_unique<HotKeySession>(plan, call.now());
  on_call_done_.set_active(true);
  on_tick_.set_active(plan.seconds > 0);
  return call.reply().ok();
}

Status HotKeys::read_slots(Options& options, HotKeySession::Plan& plan) const {
  const auto own = own_slots_();
  if (!own) return Error("ERR SLOTS parameter cannot be used in non-cluster mode");
  if (plan.slots) return Error("ERR SLOTS parameter already specified");
  const auto count =
      DUNLIN_TRY(options.integer_between(1, kSlotCount, {"ERR SLOTS count must be between 1 and 16384"}));
  if (std::cmp_less(options.left(), count)) return Error("ERR not enough slot numbers provided");
  HotKeySession::Slots& slots = plan.slots.emplace();
  for (int64_t i = 0; i < count; ++i) {
    const auto slot =
        DUNLIN_TRY(options.integer_between(0, kSlotCount - 1, {"ERR Invalid or out of range slot"}));
    if (!(*own)[slot]) return Error::format("ERR slot {} not handled by this node", slot);
    if (slots[slot]) return Error("ERR duplicate slot number");
    slots.set(slot);
  }
  return {};
}

Status HotKeys::stop(Call& call) {
  if (!is_tracking()) return call.reply().null();
  end_session();
  return call.reply().ok();
}

Status HotKeys::get(Call& call) const {
  if (!session_) return call.reply().null();
  call.reply().array(1);
  session_->report(call.reply(), call.now(), own_slots_().value_or(HotKeySession::Slots().set()));
  return {};
}

Status HotKeys::reset(Call& call) {
  if (is_tracking()) return Error("ERR hotkey tracking session in progress, stop tracking first");
  session_.reset();
  return call.reply().ok();
}

void HotKeys::end_if_overdue() {
  if (session_->is_overdue(parts_.keyspace.now)) end_session();
}

void HotKeys::end_session() {
  session_->stop(parts_.keyspace.now);
  on_call_done_.set_active(false);
  on_tick_.set_active(false);
}

}  // namespace dunlin
