#include "dunlin/persistence/leftovers.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "dunlin/base/abandoned_file.h"
#include "dunlin/base/log.h"
#include "dunlin/base/number_text.h"
#include "dunlin/config/text_file.h"
#include "dunlin/persistence/rdb/lz4_frame.h"

namespace dunlin {
namespace {

/// Of the process that wrote temp-<pid>.rdb, temp-sync-<pid>.rdb or temp-sync-in-<pid>.rdb.
std::optional<uint64_t> pid_in_draft_name(std::string_view name) {
  constexpr std::string_view kEnding = ".rdb";
  if (!name.ends_with(kEnding)) return std::nullopt;
  name.remove_suffix(kEnding.size());
  for (const std::string_view start : {"temp-sync-in-", "temp-sync-", "temp-"}) {
    if (name.starts_with(start)) return parse_unsigned(name.substr(start.size()));
  }
  return std::nullopt;
}

/// A writer may have closed its draft, and be about to rename it. In a container the ids repeat after a
/// restart, so the server's own threads do not count; nor does a dead child that nobody has waited for.
bool is_another_live_process(uint64_t pid) {
  if (access(fmt::format("/proc/self/task/{}", pid).c_str(), F_OK) == 0) return false;
  const auto status = read_whole_file(fmt::format("/proc/{}/status", pid));
  return status && !status->contains("State:\tZ");
}

/// Whether an RDB, plain or in an LZ4 frame, lacks the mark of its end. If in doubt, it does not.
bool is_cut_short(FileSystem& files, const std::string& path) {
  constexpr size_t kEndSize = 9;  // 0xff and the checksum
  const auto file = files.open(path, FileSystem::Mode::kRead);
  const auto size = file ? (*file)->size() : file.error();
  if (!size) return false;
  if (*size < kEndSize) return true;
  std::string start(kLz4FrameMagic.size(), '\0');
  std::string end(kEndSize, '\0');
  if (!(*file)->read_at(0, start) || !(*file)->read_at(*size - kEndSize, end)) return false;
  return start == kLz4FrameMagic ? !end.ends_with(std::string(4, '\0')) : !end.starts_with('\xff');
}

bool is_no_newer(const std::string& path, const std::string& other) {
  std::error_code first_problem;
  std::error_code second_problem;
  const bool is_so = std::filesystem::last_write_time(path, first_problem) <=
                     std::filesystem::last_write_time(other, second_problem);
  return is_so && !first_problem && !second_problem;
}

bool has_no_bytes(FileSystem& files, const std::string& path) {
  const auto file = FileSource::open(files, path);
  return file && file->size() == 0;
}

void settle_leftover(const Storage& storage, const std::string& path, bool is_worthless) {
  if (!is_abandoned_file(path)) return;
  if (is_worthless || has_no_bytes(storage.files, path)) {
    log::notice("Deleting {}, which an earlier run left behind", path);
    storage.discard(path);
  } else {
    log::warning(
        "An earlier run left {} behind. It is not loaded, but kept: it may hold the only copy of some data.",
        path);
  }
}

/// Requires that the manifest does not name it. Increments are numbered anew after the AOF was off, and a
/// user may have taken one out of the manifest, so a low number alone does not prove that the base covers it.
bool was_replaced(const aof::Folder& folder, const std::string& path, const aof::NumberedFile& file) {
  const aof::Manifest& manifest = folder.manifest();
  if (!manifest.base) return false;
  if (file.is_base) return file.sequence < manifest.base->sequence;
  if (!manifest.increments.empty() && file.sequence >= manifest.increments.front().sequence) return false;
  return is_no_newer(path, folder.path_of(manifest.base->name));
}

}  // namespace

void remove_stale_snapshots(const Storage& storage) {
  const std::string& snapshot = storage.rdb.file_name;
  for (const std::string& name : storage.files.list(".")) {
    const auto pid = pid_in_draft_name(name);
    if (!pid || name == snapshot || is_another_live_process(*pid) || !is_abandoned_file(name)) continue;
    // A newer snapshot does not replace a whole draft, which may be that of another server in this folder.
    settle_leftover(storage, name, is_cut_short(storage.files, name));
  }
}

void remove_stale_aof_files(const Storage& storage, const AofSettings& settings, const aof::Folder& folder) {
  // A draft increment exists only while the listed files lack data, which the drafts then hold.
  const bool is_covered = settings.enabled && !storage.files.exists(folder.draft_increment_path());
  const std::string base = folder.draft_base_path();
  if (is_abandoned_file(base)) {
    auto file = FileSource::open(storage.files, base);
    const bool is_torn_rdb = file && file->starts_with("REDIS") && is_cut_short(storage.files, base);
    settle_leftover(storage, base, is_covered || is_torn_rdb);
  }
  settle_leftover(storage, folder.draft_increment_path(), false);
  settle_leftover(storage, folder.draft_manifest_path(), true);

  if (!settings.enabled || settings.keeps_history) return;
  const std::vector<std::string> live = folder.manifest().live_names();
  for (const std::string& name : storage.files.list(settings.folder_name)) {
    const auto file = folder.parse_name(name);
    if (!file || std::ranges::find(live, name) != live.end()) continue;
    const std::string path = folder.path_of(name);
    settle_leftover(storage, path, was_replaced(folder, path, *file));
  }
}

}  // namespace dunlin
