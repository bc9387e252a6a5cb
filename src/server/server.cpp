#include "dunlin/server/server.h"

#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdlib>

#include "dunlin/acl/access_control.h"
#include "dunlin/admin/shutdown.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/base/process_signals.h"
#include "dunlin/base/version.h"
#include "dunlin/config/config_loader.h"
#include "dunlin/config/foreign_settings.h"
#include "dunlin/config/text_file.h"
#include "dunlin/persistence/persistence.h"
#include "dunlin/server/data_folder.h"

namespace dunlin {
namespace {

/// The pid file and the Unix socket, once they are this process's. A signal handler has no other way to them.
std::array<std::atomic<const char*>, 2> files_of_this_start;

/// One that stays does no harm: the next start replaces it.
void remove_files_of_this_start() {
  for (auto& each : files_of_this_start) {
    if (const char* path = each.exchange(nullptr)) std::ignore = unlink(path);
  }
}

void abandon_start(int /*signal*/) {
  remove_files_of_this_start();
  _exit(EXIT_SUCCESS);
}

}  // namespace

Server::Server()
    : instance_(clock_, loop_, [this] { stop(); }),
      process_(instance_.config()),
      network_(instance_.core(), loop_) {
  instance_.attach(loop_, network_);
  network_.tls().log_in = [this](Client& client, std::span<const std::string> names) {
    instance_.access_control().log_in_as_any(client, names);
  };
  listeners_.add(
      instance_.core().events.starting, [this] { return loop_.start_threads(); }, StartOrder::kFeatures);
  listeners_.add(instance_.persistence().storage.children.entered_child,
                 [this](ChildKind kind) { enter_child(kind); });
  listeners_.add(instance_.core().info[InfoSection::kServer],
                 [this](InfoWriter& out) { out.add("process_supervised", supervision_.supervisor_name()); });
}

Status Server::configure(std::span<const std::string_view> arguments) {
  ConfigLoader loader(instance_.config());
  DUNLIN_TRY(loader.load_arguments(arguments));
  without_effect_ = loader.without_effect();
  return {};
}

Status Server::prepare_process() {
  DUNLIN_TRY(process_.start());
  title_.start();
  return supervision_.begin(loop_);
}

void Server::enter_child(ChildKind kind) {
  // By ChildKind. Tools look for Redis's names.
  constexpr std::string_view kTitles[] = {"redis-rdb-bgsave", "redis-aof-rewrite", "redis-rdb-to-slaves"};
  title_.show(kTitles[static_cast<size_t>(kind)]);
  oom_score_.enter_child();
  cpu_lists_.enter_child(kind);
}

Error Server::run() {
  DUNLIN_TRY(prepare_process());
  set_signal_handler(SIGPIPE, SIG_IGN);
  set_signal_handler(SIGHUP, SIG_IGN);
  set_signal_handler(SIGXFSZ, SIG_IGN);  // the write fails instead, as on a full disk
  // Loading can take minutes without the loop, and until it ends there is nothing to save.
  for (const int signal : {SIGTERM, SIGINT}) set_signal_handler(signal, abandon_start);

  // Test harnesses wait for these three lines, in this order.
  log::notice("Dunlin {} is starting, as Redis {}. Port: {}{}{}", dunlin_version(), kCompatibleVersion,
              network_.port(), log_phrase::kPid, getpid());
  for (const Config::Row* row : without_effect_) log_lack_of_effect(*row);
  check_data_folder(config());
  for (const std::string& path : {config().file(), config().text_of("aclfile")}) remove_stale_drafts_of(path);
  const std::string unix_socket = config().text_of("unixsocket");
  Listeners announcements;
  announcements.add(
      instance_.core().events.starting,
      [&]() -> Status {
        supervision_.listening();
        files_of_this_start[0] = supervision_.pid_file().c_str();
        files_of_this_start[1] = unix_socket.c_str();
        log::notice("{}", log_phrase::kInitialized);
        return {};
      },
      StartOrder::kListening);
  if (const Status started = instance_.start(); !started) {
    remove_files_of_this_start();
    return started.error();
  }
  const SignalWatcher on_terminate(loop_, SIGTERM, [this] { instance_.shutdown().on_signal(SIGTERM); });
  const SignalWatcher on_interrupt(loop_, SIGINT, [this] { instance_.shutdown().on_signal(SIGINT); });
  const auto hear_signals = [&] {
    on_terminate.poll();
    on_interrupt.poll();
    instance_.shutdown().during_long_job();
  };
  listeners_.add(instance_.core().events.loop_held, hear_signals, HeldLoopOrder::kSignals);
  const std::string_view without_tcp = network_.tls().settings.port != 0 ? "tls" : "unix";
  log::notice("{} {}", log_phrase::kReady, network_.port() != 0 ? "tcp" : without_tcp);
  supervision_.ready();
  loop_.run_turns([this] { return network_.run_turn(); });
}

void Server::stop() {
  network_.close();
  supervision_.stopping();
  log::warning("Dunlin is {}", log_phrase::kExiting);
  // Freeing every key first would only make the operator wait.
  std::_Exit(EXIT_SUCCESS);
}

}  // namespace dunlin
