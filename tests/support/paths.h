#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace dunlin {

/// The server of this build, or the one that DUNLIN_SERVER names.
std::string server_binary();
/// The absolute path of a file of the source tree.
std::string source_path(std::string_view relative);

std::string read_text(const std::string& path);
void write_text(const std::string& path, std::string_view text);
/// Every file below `folder`, sorted.
std::vector<std::string> files_below(const std::string& folder);

/// A new, empty folder that is removed with its content.
class ScratchFolder {
 public:
  ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder();

  const std::string& path() const { return path_; }
  std::string operator/(std::string_view name) const { return path_ + '/' + std::string(name); }

 private:
  std::string path_;
};

}  // namespace dunlin
