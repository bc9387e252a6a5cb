#include "dunlin/persistence/child_runner.h"

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cassert>
#include <cerrno>
#include <csignal>
#include <fstream>

#include "dunlin/base/fork.h"
#include "dunlin/base/log.h"
#include "dunlin/base/process_signals.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

constexpr int64_t kNanosPerSecond = 1'000'000'000;

/// The memory that this process has written to and shares with no other.
size_t private_dirty_bytes() {
  std::ifstream maps(access("/proc/self/smaps_rollup", R_OK) == 0 ? "/proc/self/smaps_rollup"
                                                                  : "/proc/self/smaps");
  size_t total = 0;
  for (std::string word; maps >> word;) {
    if (size_t kibibytes = 0; word == "Private_Dirty:" && maps >> kibibytes) total += kibibytes * 1024;
  }
  return total;
}

/// What the child tells the server, in a page that they share.
struct ChildReport {
  void count_key() {
    constexpr uint64_t kKeysPerLook = 256;
    const uint64_t done = keys.load(std::memory_order_relaxed) + 1;
    keys.store(done, std::memory_order_relaxed);
    if (done % kKeysPerLook == 0 && monotonic_nanos() >= next_measurement) measure();
  }

  // Measuring walks the page tables, and is kept to a twentieth of the time.
  void measure() {
    const int64_t start = monotonic_nanos();
    copied_bytes = private_dirty_bytes();
    peak_copied_bytes = std::max(peak_copied_bytes.load(), copied_bytes.load());
    measured_at = monotonic_nanos();
    next_measurement = start + std::max(kNanosPerSecond, (measured_at - start) * 20);
  }

  std::atomic<uint64_t> keys = 0;
  std::atomic<size_t> copied_bytes = 0;
  std::atomic<size_t> peak_copied_bytes = 0;
  std::atomic<int64_t> measured_at = monotonic_nanos();
  int64_t next_measurement = 0;
};

struct UnmapReport {
  // It fails only for a range that is not a mapping.
  void operator()(ChildReport* report) const { std::ignore = munmap(report, sizeof(ChildReport)); }
};
using ChildReportPtr = std::unique_ptr<ChildReport, UnmapReport>;

ChildReportPtr map_child_report() {
  void* page = mmap(nullptr, sizeof(ChildReport), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  return ChildReportPtr(page == MAP_FAILED ? nullptr : new (page) ChildReport);
}

[[noreturn]] void run_child_job(const ChildJob& job, ChildReport& report) noexcept {
  const Status outcome = job.work([&report] { report.count_key(); });
  if (!outcome) log::warning("{}", outcome.error().message());
  report.measure();
  _exit(outcome ? EXIT_SUCCESS : EXIT_FAILURE);
}

/// Returns only in the server.
Result<pid_t> fork_child_job(const ChildJob& job, ChildReport& report) {
  auto pid = fork_detached(job.descriptors);
  if (pid && *pid == 0) run_child_job(job, report);
  return pid;
}

}  // namespace

class ChildRunner::Child {
 public:
  Child(ChildJob what, ChildReportPtr shared, pid_t id)
      : job(std::move(what)), report(std::move(shared)), pid(id) {}
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    if (reaped_) return;
    std::ignore = kill(pid, SIGKILL);  // our own child exists until it is waited for
    while (waitpid(pid, nullptr, 0) < 0 && errno == EINTR) {
    }
  }

  /// Empty while it runs.
  std::optional<ChildEnd::Outcome> outcome() {
    using enum ChildEnd::Outcome;
    int status = 0;
    const pid_t found = waitpid(pid, &status, WNOHANG);
    if (found == 0) return std::nullopt;
    reaped_ = true;
    if (found < 0) return kFailed;
    if (WIFEXITED(status)) return WEXITSTATUS(status) == 0 ? kSucceeded : kFailed;
    log::warning("Child {} terminated by signal {}", pid, WTERMSIG(status));
    // That signal is how an operator stops a child without it counting as an error.
    return WTERMSIG(status) == SIGUSR1 ? kCancelled : kFailed;
  }

  int64_t seconds() const { return (monotonic_nanos() - started_) / kNanosPerSecond; }

  ChildJob job;
  ChildReportPtr report;
  pid_t pid;
  uint64_t key_count = 0;

 private:
  DictResizeHold hold_;
  int64_t started_ = monotonic_nanos();
  bool reaped_ = false;
};

ChildRunner::ChildRunner(const Parts& parts) : parts_(parts) {
  listeners_.add(parts.events.tick, [this] { poll(); }, TickOrder::kReapChild);
  listeners_.add(parts.info[InfoSection::kPersistence], [this](InfoWriter& out) { add_progress(out); });
  listeners_.add(parts.info[InfoSection::kStats], [this](InfoWriter& out) {
    out.add("latest_fork_usec", latest_fork_micros_);
    out.add("total_forks", forks_);
  });
  listeners_.add(parts.events.reset_stats, [this] { forks_ = latest_fork_micros_ = 0; });
}

ChildRunner::~ChildRunner() = default;

bool ChildRunner::runs(ChildKind kind) const { return child_ && child_->job.kind == kind; }

int64_t ChildRunner::seconds_running(ChildKind kind) const { return runs(kind) ? child_->seconds() : -1; }

Result<int> ChildRunner::start(ChildJob job) {
  assert(!busy());
  ChildReportPtr report = map_child_report();
  if (!report) return Error::from_errno("mmap", errno);
  set_signal_handler(SIGCHLD, SIG_DFL);  // if it were ignored, the child's status would be lost
  job.work = [this, kind = job.kind, work = std::move(job.work)](const std::function<void()>& on_key) {
    entered_child(kind);
    return work(on_key);
  };
  const int64_t before = monotonic_nanos();
  const auto pid = DUNLIN_TRY(fork_child_job(job, *report));
  latest_fork_micros_ = (monotonic_nanos() - before) / 1000;
  ++forks_;
  parts_.latency.report("fork", micros_to_ticks(latest_fork_micros_));
  child_ = std::make_unique<Child>(std::move(job), std::move(report), pid);
  for (const Database& db : parts_.keyspace) child_->key_count += db.table().size();
  forked(latest_fork_micros_);
  return pid;
}

void ChildRunner::cancel(ChildKind kind) {
  if (runs(kind)) finish(ChildEnd::Outcome::kCancelled);
}

void ChildRunner::poll() {
  if (const auto outcome = child_ ? child_->outcome() : std::nullopt) finish(*outcome);
}

void ChildRunner::finish(ChildEnd::Outcome outcome) {
  const ChildEnd end{outcome, child_->pid, child_->seconds(), child_->report->peak_copied_bytes};
  const auto done = std::move(child_->job.done);
  child_.reset();
  done(end);
}

void ChildRunner::add_progress(InfoWriter& out) const {
  const ChildReport none;
  const ChildReport& report = child_ ? *child_->report : none;
  const uint64_t keys = report.keys;
  const uint64_t total = child_ ? child_->key_count : 0;
  out.add("current_cow_peak", report.peak_copied_bytes.load());
  out.add("current_cow_size", report.copied_bytes.load());
  out.add("current_cow_size_age", (monotonic_nanos() - report.measured_at) / kNanosPerSecond);
  out.format("current_fork_perc", "{:.2f}",
             100.0 * static_cast<double>(keys) / static_cast<double>(std::max<uint64_t>(total, 1)));
  out.add("current_save_keys_processed", keys);
  out.add("current_save_keys_total", total);
}

}  // namespace dunlin
