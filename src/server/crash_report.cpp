#include "dunlin/server/crash_report.h"

#include <execinfo.h>
#include <fcntl.h>
#include <sys/time.h>

#include <array>
#include <cerrno>
#include <climits>
#include <cstring>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/base/process_signals.h"
#include "dunlin/base/version.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

/// A signal handler has no other way to it.
const CrashReport* installed_crash_report = nullptr;

/// Writes to the log without allocating or locking, since the heap may be what broke.
class ReportWriter {
 public:
  explicit ReportWriter(const std::string& path)
      : file_(path.empty() ? dup(STDOUT_FILENO)
                           : open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0644)) {}

  template <class... Values>
  void line(fmt::format_string<Values...> pattern, Values&&... values) const {
    std::array<char, 512> text{};
    char* const end =
        fmt::format_to_n(text.data(), text.size() - 1, pattern, std::forward<Values>(values)...).out;
    std::replace_if(text.data(), end, [](char c) { return c < ' ' || c > '~'; }, '?');
    *end = '\n';
    // There is nowhere to report a failure.
    std::ignore = ::write(file_.get(), text.data(), end + 1 - text.data());
  }

  void stack_trace() const {
    std::array<void*, 100> frames{};
    line("------ STACK TRACE ------");
    backtrace_symbols_fd(frames.data(), backtrace(frames.data(), frames.size()), file_.get());
    line("------ STACK TRACE DONE ------");
  }

  void command(const Call& call, bool hides_user_data) const {
    constexpr size_t kMaxShownWords = 32;
    constexpr size_t kMaxShownBytes = 128;
    line("------ CURRENT COMMAND ------");
    line("client id={} db={} cmd={} argc={}", call.requester().id, call.db().index(), call.name(),
         call.size());
    for (size_t i = 0; i < std::min(call.size(), kMaxShownWords); ++i) {
      const std::string_view word = hides_user_data && i > 0 ? kRedacted : call.loggable_arg(i);
      line("argv[{}]: \"{}\"{}", i, word.substr(0, kMaxShownBytes),
           word.size() > kMaxShownBytes ? "..." : "");
    }
  }

 private:
  FileDescriptor file_;
};

}  // namespace

CrashReport::CrashReport(const Parts& parts)
    : parts_(parts), on_turn_ending_(parts.events.turn_ending, [this] { keep_watchdog_wound(); }) {
  parts.config.add({.name = "crash-log-enabled",
                    .value = bind_flag(enabled_),
                    .on_change = [this] { return install_handlers(); },
                    .summary = "Log the command and a stack trace after a crash."});
  parts.config.add({.name = "hide-user-data-from-log",
                    .value = bind_flag(hides_user_data_),
                    .summary = "Leave the command's arguments out of a crash report."});
  parts.config.add(
      {.name = "watchdog-period",
       .value = bind_integer(watchdog_millis_, 0, INT_MAX),
       .flags = kHidden,
       .on_change = [this] { return wind_watchdog(); },
       .summary = "Log a stack trace when the event loop blocks for so many milliseconds; 0 for never."});
  listeners_.add(parts.events.starting, [this] { return start(); }, StartOrder::kProcess);
}

CrashReport::~CrashReport() { installed_crash_report = nullptr; }

Status CrashReport::start() {
  constexpr size_t kSpareStackSize = 1 << 16;
  log_file_ = parts_.config.text_of("logfile");
  spare_stack_.resize(kSpareStackSize);
  const stack_t stack{.ss_sp = spare_stack_.data(), .ss_size = spare_stack_.size()};
  if (sigaltstack(&stack, nullptr) != 0)
    log::warning("A stack overflow will leave no crash report: {}", std::strerror(errno));
  void* frame = nullptr;
  backtrace(&frame, 1);  // its first call loads a library, which a handler could not
  installed_crash_report = this;
  on_turn_ending_.set_active(watchdog_millis_ > 0);
  return install_handlers();
}

Status CrashReport::install_handlers() const {
  struct sigaction action{};
  action.sa_sigaction = on_signal;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
  set_signal_action(SIGALRM, action);
  action.sa_flags |= static_cast<int>(SA_RESETHAND);
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) {
    set_signal_action(signal, action);
    if (!enabled_) set_signal_handler(signal, SIG_DFL);
  }
  return {};
}

Status CrashReport::wind_watchdog() {
  on_turn_ending_.set_active(watchdog_millis_ > 0);
  // An idle loop turns only `hz` times a second.
  const int64_t millis =
      watchdog_millis_ == 0
          ? 0
          : std::max(watchdog_millis_, 2000 / parse_integer(parts_.config.text_of("hz")).value_or(1));
  const itimerval timer{.it_value = {.tv_sec = millis / 1000, .tv_usec = millis % 1000 * 1000}};
  if (setitimer(ITIMER_REAL, &timer, nullptr) != 0)
    return Error::from_errno("Can't set the watchdog's timer", errno);
  return {};
}

void CrashReport::keep_watchdog_wound() {
  if (const Status wound = wind_watchdog(); !wound) {
    log::warning("{}", wound.error().message());
    on_turn_ending_.set_active(false);
  }
}

void CrashReport::on_signal(int signal, siginfo_t* details, void* /*context*/) {
  const int interrupted_errno = errno;
  if (installed_crash_report) installed_crash_report->write(signal, *details);
  // The handler is gone by now, so this ends the process as the signal would have, with a core dump.
  // raise() fails only for a number that is no signal.
  if (signal != SIGALRM) std::ignore = std::raise(signal);
  errno = interrupted_errno;
}

void CrashReport::write(int signal, const siginfo_t& details) const {
  const ReportWriter out(log_file_);
  const bool is_crash = signal != SIGALRM;
  const bool was_sent = details.si_code <= 0;
  if (is_crash) {
    out.line("=== DUNLIN BUG REPORT START ===");
    out.line("Dunlin {} {}: {} (SIG{}), si_code: {}, pid: {}", dunlin_version(), log_phrase::kCrashed, signal,
             sigabbrev_np(signal), details.si_code, getpid());
    if (!was_sent) out.line("The fault was at {}", details.si_addr);
  } else {
    out.line("--- {} ---", was_sent ? log_phrase::kAlarmReceived : log_phrase::kWatchdogExpired);
  }
  out.stack_trace();
  // Another thread must not look at the main thread's call.
  const Call* call = gettid() == getpid() ? parts_.calls.current() : nullptr;
  if (call) out.command(*call, hides_user_data_);
  if (is_crash) out.line("=== DUNLIN BUG REPORT END ===");
}

}  // namespace dunlin
