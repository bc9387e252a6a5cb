#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "dunlin/base/file_system.h"
#include "dunlin/base/result.h"

namespace dunlin {

/// Takes bytes in large pieces: a file, a pipe, a string.
class Sink {
 public:
  virtual ~Sink() = default;

  virtual Status write(std::string_view bytes) = 0;
  virtual bool can_overwrite() const { return false; }
  /// Changes bytes that were written before. Requires can_overwrite().
  virtual Status overwrite(uint64_t /*offset*/, std::string_view /*bytes*/) {
    return Error("The output cannot be changed");
  }
};

/// Gives bytes in large pieces.
class Source {
 public:
  virtual ~Source() = default;

  /// Waits for at least one byte, and returns how many it read: 0 at the end.
  virtual Result<size_t> read(std::span<char> into) = 0;
  /// About how many bytes there are in all, if that is known.
  virtual std::optional<uint64_t> size_hint() const { return std::nullopt; }
};

class StringSink final : public Sink {
 public:
  Status write(std::string_view bytes) override {
    text.append(bytes);
    return {};
  }

  std::string text;
};

class FileSource final : public Source {
 public:
  static Result<FileSource> open(FileSystem& files, const std::string& path);

  Result<size_t> read(std::span<char> into) override;
  std::optional<uint64_t> size_hint() const override { return size_; }
  uint64_t size() const { return size_; }
  bool starts_with(std::string_view prefix);

 private:
  FileSource(FilePtr file, uint64_t size) : file_(std::move(file)), size_(size) {}

  FilePtr file_;
  uint64_t size_;
  uint64_t offset_ = 0;
};

/// A new file that is whole or absent: it is removed again unless it is kept. Errors in making it show in
/// the first call.
class DraftFile final : public Sink {
 public:
  /// With `syncs_early` the disk starts on the bytes while more are written.
  DraftFile(FileSystem& files, std::string path, bool syncs_early = false);
  DraftFile(const DraftFile&) = delete;
  DraftFile& operator=(const DraftFile&) = delete;
  ~DraftFile() override;

  Status write(std::string_view bytes) override;
  bool can_overwrite() const override { return true; }
  Status overwrite(uint64_t offset, std::string_view bytes) override;

  /// Both sync the file, but not its folder.
  Status keep();
  Status keep_as(const std::string& path);

 private:
  FileSystem& files_;
  std::string path_;
  Result<FilePtr> file_;
  uint64_t size_ = 0;
  uint64_t next_early_sync_;
  bool kept_ = false;
};

/// Writes all that `source` has left.
Status copy_bytes(Source& source, Sink& sink);

}  // namespace dunlin
