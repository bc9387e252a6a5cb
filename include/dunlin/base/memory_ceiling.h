#pragma once

#include <cstddef>
#include <string>

namespace dunlin {

/// The most memory that the process can get: the lowest limit of its cgroup and those above it, version 1 or
/// 2, or else all of RAM. `root` is where /proc and /sys are found.
size_t memory_ceiling(const std::string& root = "");

}  // namespace dunlin
