#include "dunlin/server/server.h"

#include <unistd.h>

#include <csignal>
#include <cstdlib>

#include "dunlin/base/version.h"
#include "dunlin/config/config_loader.h"
#include "dunlin/engine/engine.h"

namespace dunlin {

Server::Server()
    : instance_(clock_, loop_, [this] { stop(); }),
      process_(instance_.config()),
      network_(instance_.engine(), loop_) {}

Status Server::configure(std::span<const std::string_view> arguments) {
  return ConfigLoader(instance_.config()).load_arguments(arguments);
}

Error Server::run() {
  std::ignore = std::signal(SIGPIPE, SIG_IGN);
  std::ignore = std::signal(SIGHUP, SIG_IGN);
  std::ignore = std::signal(SIGXFSZ, SIG_IGN);  // the write fails instead, as on a full disk
  // Loading can take minutes without the loop, and until it ends there is nothing to save.
  for (const int signal : {SIGTERM, SIGINT})
    std::ignore = std::signal(signal, [](int /*number*/) { _exit(EXIT_SUCCESS); });

  // Test harnesses wait for these three lines, in this order.
  log::notice("Dunlin {} is starting, as Redis {}. Port: {} PID: {}", dunlin_version(), kCompatibleVersion,
              network_.port(), getpid());
  Listeners announcements;
  announcements.add(
      instance_.engine().events.starting,
      []() -> Status {
        log::notice("Server initialized");
        return {};
      },
      kStartListening);
  if (const Status started = instance_.start(); !started) return started.error();
  const SignalWatcher on_terminate(loop_, SIGTERM, [this] { instance_.on_stop_signal(SIGTERM); });
  const SignalWatcher on_interrupt(loop_, SIGINT, [this] { instance_.on_stop_signal(SIGINT); });
  log::notice("Ready to accept connections {}", network_.port() != 0 ? "tcp" : "unix");
  loop_.run_turns([this] { return network_.run_turn(); });
}

void Server::stop() {
  network_.close();
  log::warning("Dunlin is now ready to exit, bye bye...");
  // Freeing every key first would only make the operator wait.
  std::_Exit(EXIT_SUCCESS);
}

}  // namespace dunlin
