#include "dunlin/base/abandoned_file.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <csignal>
#include <ctime>

#include "dunlin/base/file_descriptor.h"

namespace dunlin {

// Linux grants a read lease only while nobody has the file open for writing. Unlike a lock, that needs no
// help from the writer, who may be Redis; unlike a process id, it holds across containers.
bool is_abandoned_file(const std::string& path) {
  constexpr time_t kSurelyIdleSeconds = 3600;
  const FileDescriptor file(open(path.c_str(), O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC));
  struct stat facts{};
  if (!file.is_open() || fstat(file.get(), &facts) != 0 || !S_ISREG(facts.st_mode)) return false;
  // A writer that comes before the close would otherwise send SIGIO, which ends the process.
  if (fcntl(file.get(), F_SETSIG, SIGURG) == 0) {
    if (fcntl(file.get(), F_SETLEASE, F_RDLCK) == 0) return true;
    if (errno == EAGAIN) return false;
  }
  return std::time(nullptr) - facts.st_mtime > kSurelyIdleSeconds;
}

}  // namespace dunlin
