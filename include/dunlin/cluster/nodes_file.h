#pragma once

#include <array>
#include <string>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/result.h"
#include "dunlin/membership/topology.h"

namespace dunlin::cluster {

/// nodes.conf. It is locked for as long as this object lives, since two nodes with one file would have one
/// ID.
class NodesFile {
 public:
  /// Makes an empty file if there is none.
  static Result<NodesFile> lock(const std::string& path);

  /// An empty file gives a new node. A damaged one is left as it is.
  Result<Topology> load(bool bus_uses_tls, Random& random) const;
  /// After a failure or a crash, the file is the old one or the new one.
  Status save(const Topology& topology);

 private:
  std::string path_;
  FileDescriptor lock_;
  /// Given up for each save, so that connections cannot take the descriptors for the draft and its folder.
  std::array<FileDescriptor, 2> spares_;
};

}  // namespace dunlin::cluster
