#include "dunlin/base/memory_ceiling.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <fstream>

#include "dunlin/base/memory.h"
#include "dunlin/base/text.h"

namespace dunlin {
namespace {

/// A container may see its own group at the top of the mount, where the way up ends.
size_t lowest_cgroup_limit(const std::string& mount, std::string_view group, std::string_view file) {
  size_t lowest = SIZE_MAX;
  while (true) {
    size_t limit = 0;  // "max" is not a number, and so no limit
    if (std::ifstream(fmt::format("{}{}/{}", mount, group, file)) >> limit) lowest = std::min(lowest, limit);
    const size_t slash = group.rfind('/');
    if (slash == std::string_view::npos) return lowest;
    group = group.substr(0, slash);
  }
}

}  // namespace

size_t memory_ceiling(const std::string& root) {
  size_t ceiling = system_memory();
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string id, controllers, group; std::getline(groups, id, ':') &&
                                           std::getline(groups, controllers, ':') &&
                                           std::getline(groups, group);) {
    if (controllers.empty()) {
      ceiling = std::min(ceiling, lowest_cgroup_limit(root + "/sys/fs/cgroup", group, "memory.max"));
    } else if (std::ranges::count(split(controllers, ','), "memory") > 0) {
      ceiling = std::min(ceiling,
                         lowest_cgroup_limit(root + "/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"));
    }
  }
  return ceiling;
}

}  // namespace dunlin
