#include "dunlin/base/file_system.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <tuple>

#include "dunlin/base/file_descriptor.h"

namespace dunlin {
namespace {

/// Describes `errno`.
Error file_error(std::string_view action, std::string_view path, std::string_view purpose = "") {
  const int code = errno;
  return Error::from_errno(fmt::format("Can't {} {}{}", action, path, purpose), code);
}

template <class SystemCall>
auto uninterrupted(SystemCall call) {
  auto result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

class SystemFile final : public File {
 public:
  SystemFile(FileDescriptor fd, std::string path) : fd_(std::move(fd)), path_(std::move(path)) {}

  Result<uint64_t> size() override {
    struct stat facts{};
    if (fstat(fd_.get(), &facts) != 0) return file_error("examine", path_);
    return static_cast<uint64_t>(facts.st_size);
  }

  Result<size_t> read_at(uint64_t offset, std::span<char> into) override {
    const ssize_t got =
        uninterrupted([&] { return pread(fd_.get(), into.data(), into.size(), static_cast<off_t>(offset)); });
    if (got < 0) return file_error("read", path_);
    return static_cast<size_t>(got);
  }

  Status write_at(uint64_t offset, std::string_view bytes) override {
    while (!bytes.empty()) {
      const ssize_t put = uninterrupted(
          [&] { return pwrite(fd_.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset)); });
      if (put < 0) return file_error("write to", path_);
      bytes.remove_prefix(put);
      offset += put;
    }
    return {};
  }

  Status truncate(uint64_t size) override {
    if (uninterrupted([&] { return ftruncate(fd_.get(), static_cast<off_t>(size)); }) != 0)
      return file_error("truncate", path_);
    return {};
  }

  Status sync() override {
    if (fdatasync(fd_.get()) != 0) return file_error("sync", path_);
    return {};
  }

  // It must not wait for the writes, since that would take their errors away from sync(), which reports
  // any failure of this too.
  void start_sync() override { std::ignore = sync_file_range(fd_.get(), 0, 0, SYNC_FILE_RANGE_WRITE); }

 private:
  FileDescriptor fd_;
  std::string path_;
};

class SystemFiles final : public FileSystem {
 public:
  Result<FilePtr> open(const std::string& path, Mode mode) override {
    constexpr int kFlags[] = {O_RDONLY, O_WRONLY, O_WRONLY | O_CREAT | O_TRUNC};
    FileDescriptor fd(::open(path.c_str(), kFlags[static_cast<int>(mode)] | O_CLOEXEC, 0666));
    if (!fd.is_open()) return file_error("open", path, mode == Mode::kRead ? " for reading" : " for writing");
    return std::make_unique<SystemFile>(std::move(fd), path);
  }

  bool exists(const std::string& path) override { return access(path.c_str(), F_OK) == 0 || errno != ENOENT; }

  std::vector<std::string> list(const std::string& folder) override {
    std::vector<std::string> names;
    std::error_code unreadable;
    for (std::filesystem::directory_iterator at(folder, unreadable); at != end(at); at.increment(unreadable))
      names.push_back(at->path().filename());
    return names;
  }

  Status rename(const std::string& from, const std::string& to) override {
    if (std::rename(from.c_str(), to.c_str()) != 0) return file_error("move a file to", to);
    return {};
  }

  Status remove(const std::string& path) override {
    if (unlink(path.c_str()) != 0 && errno != ENOENT) return file_error("remove", path);
    return {};
  }

  Status make_folder(const std::string& path) override {
    if (mkdir(path.c_str(), 0755) != 0 && errno != EEXIST) return file_error("make the folder", path);
    return {};
  }

  Status sync_folder(const std::string& path) override {
    const FileDescriptor fd(::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    // EINVAL is the answer of a file system that has no such operation.
    if (!fd.is_open() || (fsync(fd.get()) != 0 && errno != EINVAL))
      return file_error("sync the folder", path);
    return {};
  }
};

}  // namespace

FileSystem& system_files() {
  static SystemFiles files;
  return files;
}

std::string folder_of(std::string_view path) {
  const size_t slash = path.rfind('/');
  if (slash == std::string_view::npos) return ".";
  return std::string(path.substr(0, slash == 0 ? 1 : slash));
}

}  // namespace dunlin
