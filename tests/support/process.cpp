#include "support/process.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <algorithm>

#include "dunlin/base/clock.h"

namespace dunlin {
namespace {

Words server_argv(const ServerOptions& options, int port) {
  Words argv = words_of(options.flags);
  const Words fixed = {"--bind", "127.0.0.1", "--port", std::to_string(port), "--save", ""};
  argv.insert(argv.begin() + (argv.empty() || argv[0].starts_with("--") ? 0 : 1), fixed.begin(), fixed.end());
  argv.insert(argv.begin(), options.program.empty() ? server_binary() : options.program);
  return argv;
}

std::string variable_or(const char* name, const char* otherwise) {
  const char* value = std::getenv(name);
  return value ? value : otherwise;
}

/// In a cross-build the emulator runs this program, but the system cannot run the server by itself.
void skip_unless_runnable([[maybe_unused]] const Words& argv) {
#ifdef DUNLIN_EMULATED
  if (std::ranges::none_of(argv, [](const std::string& word) { return word.contains(DUNLIN_SERVER_PATH); }))
    return;
  [] { GTEST_SKIP() << "it starts the server, which is built for another CPU"; }();
  // GoogleTest takes this exception for the end of a test whose result it already has.
  throw testing::AssertionException({testing::TestPartResult::kSkip, __FILE__, __LINE__, ""});
#endif
}

bool has_loaded(int port) {
  try {
    return !SocketClient(port).query("DBSIZE").text.starts_with("LOADING");
  } catch (const std::runtime_error&) {
    return false;
  }
}

}  // namespace

bool eventually(const std::function<bool()>& condition) {
  const int64_t deadline = monotonic_nanos() + 60'000'000'000;
  for (useconds_t pause = 500; !condition(); pause = std::min<useconds_t>(pause * 2, 20'000)) {
    if (monotonic_nanos() > deadline) return false;
    usleep(pause);
  }
  return true;
}

void forbid_system_call(unsigned number, Penalty penalty) {
  const unsigned verdict = penalty == Penalty::kError ? SECCOMP_RET_ERRNO | EPERM : SECCOMP_RET_KILL_PROCESS;
  sock_filter program[] = {{BPF_LD | BPF_W | BPF_ABS, 0, 0, offsetof(seccomp_data, nr)},
                           {BPF_JMP | BPF_JEQ | BPF_K, 0, 1, number},
                           {BPF_RET | BPF_K, 0, 0, verdict},
                           {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_ALLOW}};
  const sock_fprog filter{std::size(program), program};
  prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter);
}

Process::Process(const Words& argv, const std::string& folder, const std::function<void()>& prepare) {
  skip_unless_runnable(argv);
  std::vector<char*> pointers;
  for (const std::string& word : argv) pointers.push_back(const_cast<char*>(word.c_str()));
  pointers.push_back(nullptr);
  const FileDescriptor log(open((logs_ / "output").c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600));
  if (!log.is_open()) throw std::runtime_error("cannot make a log file");
  pid_ = fork();
  if (pid_ < 0) throw std::runtime_error("cannot fork");
  if (pid_ > 0) return;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  dup2(log.get(), STDOUT_FILENO);
  dup2(log.get(), STDERR_FILENO);
  if (prepare) prepare();
  if (chdir(folder.c_str()) == 0) execvp(pointers[0], pointers.data());
  perror(pointers[0]);
  _exit(127);
}

bool Process::is_running() { return !reap(WNOHANG); }

int Process::wait() {
  while (!reap(0)) {
  }
  return *status_;
}

int Process::stop(int signal) {
  if (is_running()) kill(pid_, signal);
  return wait();
}

bool Process::reap(int options) {
  int status = 0;
  if (!status_ && waitpid(pid_, &status, options) == pid_) {
    status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return status_.has_value();
}

Finished run_to_end(const Words& argv, const std::string& folder) {
  Process process(argv, folder);
  const int status = process.wait();
  return {status, process.output()};
}

std::string reference_server() { return variable_or("DUNLIN_REFERENCE_SERVER", "redis-server"); }

bool reference_is_redis7() {
  static const Finished version = run_to_end({reference_server(), "--version"}, ".");
  if (version.status != 0) throw std::runtime_error("cannot run the reference server: " + version.output);
  return version.output.contains(" v=7.");
}

std::string redis8_server() { return variable_or("DUNLIN_REDIS8", ""); }

std::string valkey9_server() { return variable_or("DUNLIN_VALKEY9", ""); }

ServerProcess::ServerProcess(const ServerOptions& options)
    : folder_(options.folder.empty() ? own_folder_.path() : options.folder),
      port_(options.port != 0 ? options.port : free_port()),
      process_(server_argv(options, port_), folder_, options.prepare) {
  if (!eventually([this] { return !process_.is_running() || has_loaded(port_); }) || !process_.is_running()) {
    throw std::runtime_error("the server did not start:\n" + process_.output());
  }
}

// NOLINTNEXTLINE(bugprone-exception-escape): a test program that cannot read its own files may as well end
ServerProcess::~ServerProcess() {
  process_.stop(SIGKILL);
  const std::string output = process_.output();
  const size_t report = std::min(output.find("Sanitizer"), output.find("runtime error:"));
  if (report != std::string::npos)
    ADD_FAILURE() << output.substr(report - std::min<size_t>(report, 500), 6000);
}

bool shows(Requester& server, std::string_view field, std::string_view value) {
  return eventually([&] { return server.info(field) == value; });
}

bool logs(const Process& process, std::string_view text) {
  return eventually([&] { return process.output().contains(text); });
}

bool logs(ServerProcess& server, std::string_view text) { return logs(server.process(), text); }

Frozen::Frozen(ServerProcess& server) : pid_(server.process().pid()) {
  kill(pid_, SIGSTOP);
  waitpid(pid_, nullptr, WUNTRACED);
}

Frozen::~Frozen() { kill(pid_, SIGCONT); }

}  // namespace dunlin
