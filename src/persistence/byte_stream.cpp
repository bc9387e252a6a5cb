#include "dunlin/persistence/byte_stream.h"

namespace dunlin {
namespace {

constexpr uint64_t kEarlySyncStep = 4 << 20;

}  // namespace

Result<FileSource> FileSource::open(FileSystem& files, const std::string& path) {
  auto file = DUNLIN_TRY(files.open(path, FileSystem::Mode::kRead));
  const auto size = DUNLIN_TRY(file->size());
  return FileSource(std::move(file), size);
}

Result<size_t> FileSource::read(std::span<char> into) {
  auto got = file_->read_at(offset_, into);
  if (got) offset_ += *got;
  return got;
}

bool FileSource::starts_with(std::string_view prefix) {
  std::string start(prefix.size(), '\0');
  return file_->read_at(0, start).value_or(0) == prefix.size() && start == prefix;
}

DraftFile::DraftFile(FileSystem& files, std::string path, bool syncs_early)
    : files_(files),
      path_(std::move(path)),
      file_(files.open(path_, FileSystem::Mode::kCreate)),
      next_early_sync_(syncs_early ? kEarlySyncStep : UINT64_MAX) {}

DraftFile::~DraftFile() {
  // The caller is reporting another error already, perhaps on another thread. The next start tries again.
  if (file_ && !kept_) std::ignore = files_.remove(path_);
}

Status DraftFile::write(std::string_view bytes) {
  DUNLIN_TRY(overwrite(size_, bytes));
  size_ += bytes.size();
  if (size_ >= next_early_sync_) {
    (*file_)->start_sync();
    next_early_sync_ = size_ + kEarlySyncStep;
  }
  return {};
}

Status DraftFile::overwrite(uint64_t offset, std::string_view bytes) {
  return file_ ? (*file_)->write_at(offset, bytes) : file_.error();
}

Status DraftFile::keep() {
  Status synced = file_ ? (*file_)->sync() : file_.error();
  kept_ = synced.has_value();
  return synced;
}

Status DraftFile::keep_as(const std::string& path) {
  Status outcome = keep();
  if (outcome) outcome = files_.rename(path_, path);
  kept_ = outcome.has_value();
  return outcome;
}

Status copy_bytes(Source& source, Sink& sink) {
  std::string buffer(64 * 1024, '\0');
  while (true) {
    const auto got = DUNLIN_TRY(source.read(buffer));
    if (got == 0) return {};
    DUNLIN_TRY(sink.write({buffer.data(), got}));
  }
}

}  // namespace dunlin
