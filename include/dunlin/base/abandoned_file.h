#pragma once

#include <string>

namespace dunlin {

/// Whether `path` is a regular file that no process has open for writing. Where the system cannot tell, as
/// on NFS or for another user's file, it must not have changed for an hour.
bool is_abandoned_file(const std::string& path);

}  // namespace dunlin
