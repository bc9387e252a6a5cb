#pragma once

#include <memory>
#include <string>

#include "dunlin/base/background.h"
#include "dunlin/base/file_system.h"

/// The system frees a file's blocks when its last name and its last descriptor are gone, which is slow for a
/// large file. These leave that moment to another thread.
namespace dunlin {

/// Takes the only owner of an open file.
void close_in_background(Background& background, std::shared_ptr<void> file);

/// Keeps a file open while it lives, so that its name can be removed or given to another file at little cost.
class HeldFile {
 public:
  HeldFile(FileSystem& files, Background& background, const std::string& path);
  HeldFile(const HeldFile&) = delete;
  HeldFile& operator=(const HeldFile&) = delete;
  ~HeldFile();

 private:
  Background& background_;
  /// Null if it could not be opened.
  FilePtr file_;
};

/// The name is gone on return. A failure is logged.
void discard_file(FileSystem& files, Background& background, const std::string& path);

}  // namespace dunlin
