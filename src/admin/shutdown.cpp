#include "dunlin/admin/shutdown.h"

#include <algorithm>
#include <climits>
#include <csignal>

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

constexpr ErrorText kShutdownFailed{"ERR Errors trying to SHUTDOWN. Check logs."};

void log_failed_shutdown() {
  log::warning("{}, so the server goes on; the lines above say why", log_phrase::kShutdownFailed);
}

/// False if `word` is no option, or contradicts an earlier one.
bool add_stop_option(StopOptions& options, std::string_view word) {
  using Save = StopOptions::Save;
  if (equals_ignoring_case(word, "NOSAVE") && options.save != Save::kAlways) {
    options.save = Save::kNever;
  } else if (equals_ignoring_case(word, "SAVE") && options.save != Save::kNever) {
    options.save = Save::kAlways;
  } else if (equals_ignoring_case(word, "NOW")) {
    options.now = true;
  } else if (equals_ignoring_case(word, "FORCE")) {
    options.force = true;
  } else {
    return false;
  }
  return true;
}

Binding bind_stop_options(StopOptions& variable) {
  const auto parse = [&variable](std::string_view text) -> Status {
    constexpr ErrorText kUnknown{
        "argument(s) must be one of the following: default, save, nosave, now, force"};
    if (text.empty()) return kUnknown;
    StopOptions options;
    for (const std::string_view word : split(text, ' ')) {
      if (!equals_ignoring_case(word, "default") && !add_stop_option(options, word)) return kUnknown;
    }
    variable = options;
    return {};
  };
  const auto format = [&variable] {
    using Save = StopOptions::Save;
    std::vector<std::string_view> words;
    if (variable.save != Save::kAsConfigured)
      words.emplace_back(variable.save == Save::kAlways ? "save" : "nosave");
    if (variable.now) words.emplace_back("now");
    if (variable.force) words.emplace_back("force");
    return words.empty() ? "default" : join(words, " ");
  };
  return {.parse = parse, .format = format, .accepts = "default, or the options of SHUTDOWN"};
}

/// Saving while a script runs would keep half of its writes.
uint32_t shutdown_flags(Call& call) {
  const auto is_nosave = [](std::string_view word) { return equals_ignoring_case(word, "NOSAVE"); };
  return call.command().flags & ~(std::ranges::any_of(call.args(), is_nosave) ? 0U : kAllowBusy);
}

}  // namespace

Shutdown::Shutdown(const Parts& parts, Hooks hooks)
    : parts_(parts),
      hooks_(std::move(hooks)),
      on_tick_(parts.events.tick, [this] { act_on_signal(); }),
      on_turn_ending_(parts.events.turn_ending, [this] { await_replicas(); }) {
  static constexpr Command kCommands[] = {
      {.name = "shutdown",
       .run = with<&Shutdown::shutdown>,
       .arity = -1,
       .flags = kAdmin | kNoScript | kLoading | kStale | kNoMulti | kAllowBusy,
       .flags_of = shutdown_flags,
       .syntax = "[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]",
       .summary = "Stop the server."},
  };
  parts.commands.add(Group::kServer, kCommands, this);
  parts.config.add({.name = "shutdown-on-sigint",
                    .value = bind_stop_options(on_interrupt_),
                    .flags = kManyWords,
                    .summary = "How SIGINT stops the server."});
  parts.config.add({.name = "shutdown-on-sigterm",
                    .value = bind_stop_options(on_terminate_),
                    .flags = kManyWords,
                    .summary = "How SIGTERM stops the server."});
  parts.config.add({.name = "shutdown-timeout",
                    .value = bind_integer(timeout_seconds_, 0, INT_MAX),
                    .summary = "Seconds that a stop waits for replicas that are behind."});
  listeners_.add(parts.info[InfoSection::kServer], [this](InfoWriter& out) {
    if (on_turn_ending_.active())
      out.add("shutdown_in_milliseconds", std::max<int64_t>(deadline_ - parts_.keyspace.now, 0));
  });
}

void Shutdown::on_signal(int signal) {
  log::warning("Received {}, which asks the server to stop", signal == SIGINT ? "SIGINT" : "SIGTERM");
  if (on_turn_ending_.active()) {
    if (signal == SIGINT) deadline_ = 0;  // the operator insists
    return;
  }
  options_ = signal == SIGINT ? on_interrupt_ : on_terminate_;
  on_tick_.set_active(true);
}

void Shutdown::during_long_job() {
  if (on_tick_.active() && parts_.state.loading) act_on_signal();
}

void Shutdown::act_on_signal() {
  if (parts_.state.is_replica && !options_.force && hooks_.is_writing_first_base()) return;
  on_tick_.set_active(false);
  if (!begin(options_, !parts_.state.loading)) log_failed_shutdown();
}

Status Shutdown::shutdown(Call& call) {
  StopOptions options;
  size_t aborts = 0;
  for (size_t i = 1; i < call.size(); ++i) {
    if (call.is(i, "ABORT")) {
      ++aborts;
    } else if (!add_stop_option(options, call.arg(i))) {
      return errors::kSyntax;
    }
  }
  if (aborts > 0) {
    if (aborts + 1 < call.size()) return errors::kSyntax;
    const Status aborted = abort();
    return aborted ? call.reply().ok() : aborted;
  }
  // While a load or another client's script holds the loop, there are no turns in which to wait.
  const bool is_loop_held =
      parts_.state.loading || std::ranges::any_of(parts_.clients.by_id(), [&](const auto& each) {
        return each.second != &call.client() && parts_.calls.is_running(*each.second);
      });
  const auto waits = begin(options, call.may_block() && !is_loop_held);
  if (!waits) return kShutdownFailed;
  if (!*waits) return {};
  waiting_.push_back(call.client().id);
  return call.block({.interruptible = false});
}

Status Shutdown::abort() {
  if (!on_tick_.active() && !on_turn_ending_.active()) return Error("ERR No shutdown in progress.");
  on_tick_.set_active(false);
  end_wait();
  log::notice("{}", log_phrase::kShutdownAborted);
  return {};
}

Result<bool> Shutdown::begin(const StopOptions& options, bool may_wait) {
  log::warning("Preparing to stop");
  options_ = options;
  if (!may_wait || options.now || timeout_seconds_ == 0 || !hooks_.replicas_are_behind()) {
    const Status stopped = stop(options);
    return stopped ? Result<bool>(false) : stopped.error();
  }
  if (!on_turn_ending_.active()) {
    log::notice("The replicas get up to {} seconds to catch up", timeout_seconds_);
    deadline_ = parts_.keyspace.now + timeout_seconds_ * 1000;
    parts_.pauses.begin(PauseReason::kShutdown, PauseScope::kWrites);
    on_turn_ending_.set_active(true);
  }
  return true;
}

void Shutdown::await_replicas() {
  if (parts_.keyspace.now < deadline_ && hooks_.replicas_are_behind()) {
    parts_.alarm.wake_at(deadline_);
  } else if (!stop(options_)) {
    log_failed_shutdown();
  }
}

void Shutdown::end_wait() {
  on_turn_ending_.set_active(false);
  parts_.pauses.end(PauseReason::kShutdown);
  for (const ClientId id : std::exchange(waiting_, {})) {
    Client* client = parts_.clients.find(id);
    if (!client || client->state() != Client::State::kBlocked) continue;
    parts_.engine.reply_error(*client, kShutdownFailed);
    parts_.blocking.release(*client);
  }
}

Status Shutdown::stop(const StopOptions& options) {
  if (Status agreed = parts_.events.stopping.until_error(StopOrder::kUsual, options); !agreed) {
    log::warning("{}", agreed.error().message());
    end_wait();
    return agreed;
  }
  on_turn_ending_.set_active(false);
  hooks_.stop();
  return {};
}

}  // namespace dunlin
