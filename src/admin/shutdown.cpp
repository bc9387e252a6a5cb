#include "dunlin/admin/shutdown.h"

#include <csignal>

#include "dunlin/base/log.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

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

}  // namespace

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
  engine.config.add({.name = "shutdown-on-sigint",
                     .value = bind_stop_options(on_interrupt_),
                     .flags = kManyWords,
                     .summary = "How SIGINT stops the server."});
  engine.config.add({.name = "shutdown-on-sigterm",
                     .value = bind_stop_options(on_terminate_),
                     .flags = kManyWords,
                     .summary = "How SIGTERM stops the server."});
}

void Shutdown::on_signal(int signal) {
  log::warning("Received {} scheduling shutdown...", signal == SIGINT ? "SIGINT" : "SIGTERM");
  if (!stop(signal == SIGINT ? on_interrupt_ : on_terminate_))
    log::warning("Errors trying to shut down the server. Check the logs for more information.");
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
