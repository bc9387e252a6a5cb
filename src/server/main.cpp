#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <system_error>
#include <vector>

#include "dunlin/base/allocator.h"
#include "dunlin/base/version.h"
#include "dunlin/persistence/check.h"
#include "dunlin/server/server.h"
#include "dunlin/values/built_in.h"

namespace dunlin {
namespace {

constexpr std::string_view kUsage = R"(Usage: dunlin-server [file.conf] [--name value ...] [-]
       dunlin-server --check FILE [--fix]
       dunlin-server --version
       dunlin-server --help

Settings are those of redis.conf. Options override the file, and - reads more from standard input.
--check verifies an RDB, a file of an AOF, or all the files of an AOF's manifest. With --fix it cuts a
damaged AOF back to its last sound command, after making a copy.

Examples:
       dunlin-server --port 7777 --bind 127.0.0.1
       dunlin-server /etc/dunlin/dunlin.conf --loglevel verbose
)";

int check(std::span<const std::string_view> arguments) {
  std::vector<std::string_view> paths(arguments.begin(), arguments.end());
  const bool repairs = std::erase(paths, "--fix") > 0;
  if (paths.size() != 1) {
    fmt::print(stderr, "{}", kUsage);
    return EXIT_FAILURE;
  }
  const CheckReport report = check_file(system_files(), std::string(paths[0]), repairs);
  fmt::print("{}", report.text);
  return report.is_valid ? EXIT_SUCCESS : EXIT_FAILURE;
}

/// Or the loop's own descriptors would take their numbers.
void open_missing_standard_descriptors() {
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(descriptor, F_GETFD) < 0 && open("/dev/null", O_RDWR) < 0)
      throw std::system_error(errno, std::generic_category(), "/dev/null");
  }
}

int run(std::span<const std::string_view> arguments) {
  const std::string_view first = arguments.empty() ? "" : arguments[0];
  if (first == "-v" || first == "--version") {
    fmt::print("Dunlin server v={} dunlin={} malloc={} bits={}\n", kCompatibleVersion, dunlin_version(),
               allocator_name(), sizeof(void*) * 8);
    return EXIT_SUCCESS;
  }
  if (first == "-h" || first == "--help") {
    fmt::print("{}", kUsage);
    return EXIT_SUCCESS;
  }
  if (first == "--check") return check(arguments.subspan(1));
  open_missing_standard_descriptors();
  allocator::prefault_slabs();
  Server server;
  if (const Status configured = server.configure(arguments); !configured) {
    fmt::print(stderr, "Dunlin {} cannot start with these settings.\n{}\n", dunlin_version(),
               configured.error().message());
    return EXIT_FAILURE;
  }
  log::warning("{}", server.run().message());
  return EXIT_FAILURE;
}

}  // namespace
}  // namespace dunlin

int main(int argc, char** argv) {
  dunlin::declare_built_in_types();
  try {
    return dunlin::run(std::vector<std::string_view>(argv + 1, argv + argc));
  } catch (const std::exception& failure) {
    // There is nowhere else to report it.
    std::ignore = std::fprintf(stderr, "dunlin-server: %s\n", failure.what());
    return EXIT_FAILURE;
  }
}
