#include "dunlin/server/data_folder.h"

#include <fcntl.h>

#include <cerrno>
#include <cstdlib>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/file_system.h"
#include "dunlin/base/log.h"
#include "dunlin/base/text.h"
#include "dunlin/config/config.h"

namespace dunlin {
namespace {

/// It makes one, since permissions tell nothing of quotas, security modules or special file systems.
Status can_make_files_here() {
  std::string name = "temp-probe-XXXXXX";
  const FileDescriptor probe(mkostemp(name.data(), O_CLOEXEC));
  if (!probe.is_open()) return Error::from_errno("Can't make a file there", errno);
  return system_files().remove(name);
}

}  // namespace

void check_data_folder(const Config& config) {
  std::vector<std::string_view> uses;
  const auto saves_at = [&](std::string_view signal) {
    const std::string options = config.text_of(signal);
    return options.contains("save") && !options.contains("nosave");
  };
  if (!config.text_of("save").empty() || saves_at("shutdown-on-sigterm") || saves_at("shutdown-on-sigint"))
    uses.emplace_back("snapshots");
  if (config.text_of("appendonly") == "yes") uses.emplace_back("the AOF");
  if (!config.text_of("replicaof").empty() && config.text_of("repl-diskless-load") != "swapdb")
    uses.emplace_back("a replica's full sync");
  if (const Status writable = uses.empty() ? Status() : can_make_files_here(); !writable) {
    log::warning("The folder {} is not writable, but is needed for {}. {}. Change 'dir' or its permissions.",
                 config.text_of("dir"), join(uses, " and "), writable.error().message());
  }
}

}  // namespace dunlin
