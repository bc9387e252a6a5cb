#include "dunlin/admin/shutdown.h"

#include <csignal>

#include "dunlin/base/log.h"
#include "dunlin/engine/call.h"

namespace dunlin {

Shutdown::Shutdown(Engine& engine, std::function<void()> stop) : engine_(engine), stop_(std::move(stop)) {
  static constexpr Command kCommands[] = {
      {.name = "shutdown",
       .run = with<&Shutdown::shutdown>,
       .arity = -1,
       .flags = kAdmin | kNoScript | kLoading | kStale | kNoMulti | kAllowBusy,
       .syntax = "[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]",
       .summary = "Stop the server."},
  };
  engine.commands.add(Group::kServer, kCommands, this);
}

void Shutdown::on_signal(int signal) {
  log::warning("Received {} scheduling shutdown...", signal == SIGINT ? "SIGINT" : "SIGTERM");
  if (!stop({})) log::warning("Errors trying to shut down the server. Check the logs for more information.");
}

Status Shutdown::shutdown(Call& call) {
  using Save = StopOptions::Save;
  StopOptions options;
  size_t aborts = 0;
  for (size_t i = 1; i < call.size(); ++i) {
    if (call.is(i, "NOSAVE") && options.save != Save::kAlways) {
      options.save = Save::kNever;
    } else if (call.is(i, "SAVE") && options.save != Save::kNever) {
      options.save = Save::kAlways;
    } else if (call.is(i, "NOW")) {
      options.now = true;
    } else if (call.is(i, "FORCE")) {
      options.force = true;
    } else if (call.is(i, "ABORT")) {
      ++aborts;
    } else {
      return errors::kSyntax;
    }
  }
  if (aborts > 0)
    return aborts + 1 < call.size() ? errors::kSyntax : ErrorText{"ERR No shutdown in progress."};
  if (!stop(options)) return Error("ERR Errors trying to SHUTDOWN. Check logs.");
  return {};
}

Status Shutdown::stop(const StopOptions& options) {
  log::warning("User requested shutdown...");
  if (Status agreed = engine_.events.stopping.until_error(INT32_MAX, options); !agreed) {
    log::warning("{}", agreed.error().message());
    return agreed;
  }
  stop_();
  return {};
}

}  // namespace dunlin
