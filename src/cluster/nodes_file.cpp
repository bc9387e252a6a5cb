#include "dunlin/cluster/nodes_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cerrno>

#include "dunlin/base/log.h"
#include "dunlin/config/text_file.h"
#include "dunlin/membership/nodes_text.h"

namespace dunlin::cluster {
namespace {

bool is_file_at(const FileDescriptor& file, const std::string& path) {
  struct stat opened{};
  struct stat named{};
  return fstat(file.get(), &opened) == 0 && stat(path.c_str(), &named) == 0 &&
         opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

FileDescriptor open_placeholder() { return FileDescriptor(open("/dev/null", O_RDONLY | O_CLOEXEC)); }

}  // namespace

Result<NodesFile> NodesFile::lock(const std::string& path) {
  constexpr mode_t kPermissions = 0644;
  NodesFile file;
  file.path_ = path;
  file.lock_ = FileDescriptor(open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, kPermissions));
  if (!file.lock_.is_open())
    return Error::from_errno(fmt::format("Can't open the cluster's file {}", path), errno);
  const bool is_locked = flock(file.lock_.get(), LOCK_EX | LOCK_NB) == 0;
  if (!is_locked && errno != EWOULDBLOCK) return Error::from_errno(fmt::format("Can't lock {}", path), errno);
  // Its owner may have replaced it between the two calls.
  if (!is_locked || !is_file_at(file.lock_, path))
    return Error::format("Another node is using {}. Give each its own 'dir' or 'cluster-config-file'.", path);
  remove_stale_drafts_of(path);
  return file;
}

Result<Topology> NodesFile::load(bool bus_uses_tls, Random& random) const {
  const auto text = read_text_file(path_);
  if (text && text->empty()) {
    Topology topology(NodeId::draw(random), NodeId::draw(random));
    log::notice("This is a new node of a cluster, with the ID {}", topology.myself().id.view());
    return topology;
  }
  Result<Topology> topology = text ? parse_nodes_file(*text, bus_uses_tls, random) : text.error();
  if (!topology)
    return Error::format("Can't load the cluster's file {}: {}", path_, topology.error().message());
  log::notice("This is node {} of a cluster of {}", topology->myself().id.view(), topology->nodes().size());
  return topology;
}

Status NodesFile::save(const Topology& topology) {
  spares_ = {};
  const Status saved = replace_text_file(path_, format_nodes_file(topology), &lock_);
  for (FileDescriptor& spare : spares_) spare = open_placeholder();  // on failure, the next save tries again
  return saved ? saved : Error::format("Can't save {}: {}", path_, saved.error().message());
}

}  // namespace dunlin::cluster
