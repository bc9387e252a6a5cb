#include "persistence/faulty_files.h"

#include <sys/mman.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <filesystem>
#include <span>

#include "support/paths.h"

namespace dunlin {
namespace {

enum class DiskAction {
  kCreate,
  kOpen,
  kWrite,
  kTruncate,
  kSync,
  kFailedSync,
  kRename,
  kRemove,
  kMakeFolder,
  kSyncFolder
};

/// Its texts are in the shared arena, which has the same address in a child.
struct DiskRecord {
  DiskAction action;
  int handle = 0;
  uint64_t offset = 0;
  std::string_view text;
  std::string_view target;
};

Error no_space() { return Error::from_errno("Can't use the disk", ENOSPC); }

/// Plays the journal, keeping apart what is cached and what is safe.
class DiskModel {
 public:
  void play(const DiskRecord& record) {
    const std::string path(record.text);
    std::shared_ptr<Content>& file = handles_[record.handle];
    switch (record.action) {
      case DiskAction::kCreate:
        if (!names_.contains(path)) name(path, std::make_shared<Content>());
        (file = names_.at(path))->cached.clear();
        break;
      case DiskAction::kOpen:
        file = names_.at(path);
        break;
      case DiskAction::kWrite:
        file->cached.resize(std::max<size_t>(file->cached.size(), record.offset));
        file->cached.replace(record.offset, record.text.size(), record.text);
        break;
      case DiskAction::kTruncate:
        file->cached.resize(record.offset);
        break;
      case DiskAction::kSync:
        file->safe = file->cached;
        file->has_hole = false;
        break;
      case DiskAction::kFailedSync:
        file->cached =
            file->safe +
            std::string(file->cached.size() - std::min(file->cached.size(), file->safe.size()), '\0');
        file->has_hole = true;
        break;
      case DiskAction::kRename:
        name(std::string(record.target), names_.extract(path).mapped());
        break;
      case DiskAction::kRemove:
        names_.erase(last_named_ = path);
        break;
      case DiskAction::kMakeFolder:
        name(path, nullptr);
        break;
      case DiskAction::kSyncFolder:
        std::erase_if(safe_names_, [&](const auto& each) { return folder_of(each.first) == path; });
        for (const auto& each : names_) {
          if (folder_of(each.first) == path) safe_names_.insert(each);
        }
    }
  }

  std::vector<DiskImage> images() const {
    Names reordered = safe_names_;
    reordered.erase(last_named_);
    if (names_.contains(last_named_)) reordered[last_named_] = names_.at(last_named_);
    return {image_of(safe_names_, false), image_of(names_, true), image_of(reordered, false)};
  }

 private:
  struct Content {
    std::string cached;
    std::string safe;
    /// Only a later sync would make it part of the file.
    bool has_hole = false;
  };
  /// Null for a folder.
  using Names = std::map<std::string, std::shared_ptr<Content>>;

  void name(const std::string& path, std::shared_ptr<Content> file) {
    names_[last_named_ = path] = std::move(file);
  }

  static DiskImage image_of(const Names& names, bool keeps_half) {
    DiskImage image;
    for (const auto& [path, file] : names) {
      if (!file || (path.contains('/') && !names.contains(folder_of(path)))) continue;
      image[path] = keeps_half && !file->has_hole
                        ? file->cached.substr(0, (file->cached.size() + file->safe.size()) / 2)
                        : file->safe;
    }
    return image;
  }

  Names names_;
  Names safe_names_;
  std::string last_named_;
  std::map<int, std::shared_ptr<Content>> handles_;
};

}  // namespace

struct FaultyFiles::Shared {
  bool step_fails() {
    const int step = steps++;
    return step >= first_failure && step - first_failure < failures;
  }
  std::string_view keep(std::string_view text) {
    const std::span<char> room = std::span(arena).subspan(arena_used.fetch_add(text.size()), text.size());
    std::ranges::copy(text, room.begin());
    return {room.data(), room.size()};
  }
  void note(DiskRecord record) {
    record.text = keep(record.text);
    record.target = keep(record.target);
    journal.at(records++) = record;
  }

  std::atomic<int> steps = 0;
  std::atomic<int> syncs = 0;
  std::atomic<int> handles = 0;
  std::atomic<int> first_failure = 0;
  std::atomic<int> failures = 0;
  std::atomic<bool> is_full = false;
  std::atomic<uint64_t> largest_file = UINT64_MAX;
  std::atomic<size_t> records = 0;
  std::atomic<size_t> arena_used = 0;
  std::array<DiskRecord, 2048> journal;
  std::array<char, 16 << 20> arena;
};

namespace {

class FaultyFile final : public File {
 public:
  FaultyFile(FaultyFiles::Shared& shared, FilePtr real, int handle)
      : shared_(shared), real_(std::move(real)), handle_(handle) {}

  Result<uint64_t> size() override { return real_->size(); }
  Result<size_t> read_at(uint64_t offset, std::span<char> into) override {
    return real_->read_at(offset, into);
  }
  Status write_at(uint64_t offset, std::string_view bytes) override {
    const bool fails =
        shared_.step_fails() || shared_.is_full || offset + bytes.size() > shared_.largest_file;
    if (fails) bytes = bytes.substr(0, bytes.size() / 2);
    shared_.note({DiskAction::kWrite, handle_, offset, bytes});
    const Status written = real_->write_at(offset, bytes);
    return fails ? no_space() : written;
  }
  Status truncate(uint64_t size) override {
    if (shared_.step_fails()) return no_space();
    shared_.note({DiskAction::kTruncate, handle_, size});
    return real_->truncate(size);
  }
  Status sync() override {
    ++shared_.syncs;
    const bool fails = shared_.step_fails();
    shared_.note({fails ? DiskAction::kFailedSync : DiskAction::kSync, handle_});
    return fails ? no_space() : Status();
  }
  void start_sync() override {}

 private:
  FaultyFiles::Shared& shared_;
  FilePtr real_;
  int handle_;
};

}  // namespace

FaultyFiles::FaultyFiles()
    : shared_(new(mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0))
                  Shared) {}

FaultyFiles::~FaultyFiles() { munmap(shared_, sizeof(Shared)); }

int FaultyFiles::steps() const { return shared_->steps; }

int FaultyFiles::syncs() const { return shared_->syncs; }

void FaultyFiles::fail_steps(int first, int count) {
  shared_->first_failure = first;
  shared_->failures = count;
}

void FaultyFiles::fill_disk() { shared_->is_full = true; }

void FaultyFiles::limit_file_size(uint64_t bytes) { shared_->largest_file = bytes; }

void FaultyFiles::heal() {
  shared_->failures = 0;
  shared_->is_full = false;
}

size_t FaultyFiles::moment() const { return shared_->records; }

std::vector<DiskImage> FaultyFiles::images_at(size_t moment) const {
  DiskModel model;
  for (const DiskRecord& record : std::span(shared_->journal).first(moment)) model.play(record);
  return model.images();
}

Result<FilePtr> FaultyFiles::open(const std::string& path, Mode mode) {
  if (mode == Mode::kCreate && shared_->step_fails()) return no_space();
  auto real = system_files().open(path, mode);
  if (!real || mode == Mode::kRead) return real;
  const int handle = ++shared_->handles;
  shared_->note({mode == Mode::kCreate ? DiskAction::kCreate : DiskAction::kOpen, handle, 0, path});
  return std::make_unique<FaultyFile>(*shared_, std::move(*real), handle);
}

Status FaultyFiles::rename(const std::string& from, const std::string& to) {
  Status renamed = shared_->step_fails() ? no_space() : system_files().rename(from, to);
  if (renamed) shared_->note({.action = DiskAction::kRename, .text = from, .target = to});
  return renamed;
}

Status FaultyFiles::remove(const std::string& path) {
  Status removed = shared_->step_fails() ? no_space() : system_files().remove(path);
  if (removed) shared_->note({.action = DiskAction::kRemove, .text = path});
  return removed;
}

Status FaultyFiles::make_folder(const std::string& path) {
  Status made = shared_->step_fails() ? no_space() : system_files().make_folder(path);
  if (made) shared_->note({.action = DiskAction::kMakeFolder, .text = path});
  return made;
}

Status FaultyFiles::sync_folder(const std::string& path) {
  if (shared_->step_fails()) return no_space();
  shared_->note({.action = DiskAction::kSyncFolder, .text = path});
  return {};
}

void write_image(const DiskImage& image) {
  for (const auto& [path, content] : image) {
    std::filesystem::create_directories(folder_of(path));
    write_text(path, content);
  }
}

}  // namespace dunlin
