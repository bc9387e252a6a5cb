#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/base/result.h"

namespace dunlin {

/// An open file, for one thread at a time. Errors name it.
class File {
 public:
  virtual ~File() = default;

  virtual Result<uint64_t> size() = 0;
  /// Returns how many bytes it read: 0 at the end.
  virtual Result<size_t> read_at(uint64_t offset, std::span<char> into) = 0;
  /// After an error, any first part of `bytes` may have been written.
  virtual Status write_at(uint64_t offset, std::string_view bytes) = 0;
  virtual Status truncate(uint64_t size) = 0;
  /// After an error the unsynced bytes may be gone for good, even if a later call succeeds.
  virtual Status sync() = 0;
  /// Sends written bytes on their way to the disk, to leave less for sync(). It promises nothing.
  virtual void start_sync() = 0;
};
using FilePtr = std::unique_ptr<File>;

/// Where data files are kept. Tests supply one that fails, or that loses what was not synced.
/// A name that is made, changed or removed survives a power loss only after sync_folder().
class FileSystem {
 public:
  enum class Mode {
    kRead,
    /// Writes to a file that exists.
    kUpdate,
    /// Makes the file, or empties it.
    kCreate,
  };

  virtual ~FileSystem() = default;

  virtual Result<FilePtr> open(const std::string& path, Mode mode) = 0;
  /// False only if it is certain that there is nothing of that name.
  virtual bool exists(const std::string& path) = 0;
  /// The names in a folder, as far as it can be read.
  virtual std::vector<std::string> list(const std::string& folder) = 0;
  virtual Status rename(const std::string& from, const std::string& to) = 0;
  /// These two succeed if there is nothing to do.
  virtual Status remove(const std::string& path) = 0;
  virtual Status make_folder(const std::string& path) = 0;
  virtual Status sync_folder(const std::string& path) = 0;
};

/// The machine's own.
FileSystem& system_files();

/// "." for a bare name.
std::string folder_of(std::string_view path);

}  // namespace dunlin
