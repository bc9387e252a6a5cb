#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "dunlin/base/file_system.h"

namespace dunlin {

/// What a disk holds after a power loss: by path, each file's content.
using DiskImage = std::map<std::string, std::string>;

/// Real files in the working folder, which must start empty, without real syncs. It can fail on request, and
/// keeps a journal from which it tells what a power loss at any step would have left. Forked children share
/// both.
class FaultyFiles final : public FileSystem {
 public:
  FaultyFiles();
  FaultyFiles(const FaultyFiles&) = delete;
  FaultyFiles& operator=(const FaultyFiles&) = delete;
  ~FaultyFiles() override;

  /// A step is any call that changes or syncs something. A failing write writes half of its bytes, and a
  /// failing sync loses the unsynced ones for good.
  int steps() const;
  int syncs() const;
  void fail_steps(int first, int count);
  /// Makes only writes fail.
  void fill_disk();
  /// Makes writes fail that would end past `bytes`, as `ulimit -f` does. heal() leaves that so.
  void limit_file_size(uint64_t bytes);
  void heal();

  /// Where the journal is now.
  size_t moment() const;
  /// From all that was unsynced being lost, to some of it being kept out of order.
  std::vector<DiskImage> images_at(size_t moment) const;

  Result<FilePtr> open(const std::string& path, Mode mode) override;
  bool exists(const std::string& path) override { return system_files().exists(path); }
  std::vector<std::string> list(const std::string& folder) override { return system_files().list(folder); }
  Status rename(const std::string& from, const std::string& to) override;
  Status remove(const std::string& path) override;
  Status make_folder(const std::string& path) override;
  Status sync_folder(const std::string& path) override;

  struct Shared;

 private:
  Shared* shared_;
};

/// Makes the files of `image` in the working folder.
void write_image(const DiskImage& image);

}  // namespace dunlin
