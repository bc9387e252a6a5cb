#include "dunlin/persistence/aof/folder.h"

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/persistence/byte_stream.h"
#include "dunlin/persistence/discard.h"

namespace dunlin::aof {

std::string Folder::path_of(std::string_view name) const {
  return fmt::format("{}/{}", settings_.folder_name, name);
}

Status Folder::read_manifest() {
  auto read =
      DUNLIN_TRY(files_.exists(manifest_path()) ? Manifest::read(files_, manifest_path()) : Manifest());
  manifest_ = std::move(read);
  keeps_history_ = settings_.keeps_history;
  return {};
}

std::optional<NumberedFile> Folder::parse_name(std::string_view name) const {
  const std::string prefix = settings_.file_name + '.';
  if (!name.starts_with(prefix)) return std::nullopt;
  const auto words = split(name.substr(prefix.size()), '.');
  const auto sequence = words.size() == 3 ? parse_integer(words[0]) : std::nullopt;
  if (!sequence || (words[1] != "incr" && words[1] != "base") || (words[2] != "aof" && words[2] != "rdb"))
    return std::nullopt;
  return NumberedFile{.sequence = *sequence, .is_base = words[1] == "base"};
}

Status Folder::account_for_unlisted_files() {
  if (files_.exists(manifest_path())) return {};
  for (const std::string& name : files_.list(settings_.folder_name)) {
    const auto file = parse_name(name);
    if (!file) continue;
    if (file->is_base && file->sequence == 1 && !manifest_.base && !has_single_file()) {
      manifest_.base = Manifest::Part{name, 1};
    } else {
      return Error::format(
          "{} is there, but {} is not. The files are unchanged. Put the manifest back, or move them away to "
          "start empty.",
          path_of(name), manifest_path());
    }
  }
  return {};
}

// The manifest may name the file already, if a crash came before it was moved.
bool Folder::has_single_file() const {
  const std::string& name = settings_.file_name;
  if (!manifest_.increments.empty() || !files_.exists(name)) return false;
  return !manifest_.base || (manifest_.base->name == name && !files_.exists(path_of(name)));
}

std::vector<std::string> Folder::live_paths() const {
  if (has_single_file()) return {settings_.file_name};
  std::vector<std::string> paths = manifest_.live_names();
  for (std::string& path : paths) path = path_of(path);
  return paths;
}

uint64_t Folder::live_bytes(bool with_last_increment) const {
  std::vector<std::string> paths = live_paths();
  if (!with_last_increment && !manifest_.increments.empty()) paths.pop_back();
  uint64_t bytes = 0;
  for (const std::string& path : paths) bytes += bytes_of(path);
  return bytes;
}

uint64_t Folder::base_bytes() const { return manifest_.base ? bytes_of(path_of(manifest_.base->name)) : 0; }

uint64_t Folder::bytes_of(const std::string& path) const {
  const auto file = FileSource::open(files_, path);
  return file ? file->size() : 0;
}

Status Folder::make() {
  const Status made = files_.make_folder(settings_.folder_name);
  return made ? files_.sync_folder(".") : made;
}

Status Folder::adopt_single_file() {
  if (!has_single_file()) return {};
  const std::string& name = settings_.file_name;
  Status outcome = make();
  if (outcome) outcome = publish({.base = Manifest::Part{name, 1}});
  if (outcome) outcome = files_.rename(name, path_of(name));
  if (outcome) outcome = files_.sync_folder(settings_.folder_name);
  if (outcome) log::notice("Moved {} into {}, as the base", name, settings_.folder_name);
  return outcome;
}

Manifest::Part Folder::next_increment() const {
  const int64_t sequence = manifest_.increments.empty() ? 1 : manifest_.increments.back().sequence + 1;
  return {fmt::format("{}.{}.incr.aof", settings_.file_name, sequence), sequence};
}

Result<FilePtr> Folder::add_increment() {
  // It may have been removed, or `dir` changed.
  DUNLIN_TRY(files_.exists(settings_.folder_name) ? Status() : make());
  Manifest next = manifest_;
  const std::string path = path_of(next.increments.emplace_back(next_increment()).name);
  auto file = files_.open(path, FileSystem::Mode::kCreate);
  if (!file) return file;
  Status outcome = (*file)->sync();
  if (outcome) outcome = publish(std::move(next));
  if (outcome) return file;
  // If it stays, no manifest names it, and the next attempt writes over it.
  if (!in_doubt_) std::ignore = files_.remove(path);
  return outcome.error();
}

Status Folder::replace_base(bool is_rdb, Sequel sequel) {
  const int64_t sequence = manifest_.base ? manifest_.base->sequence + 1 : 1;
  Manifest next{
      .base = Manifest::Part{
          fmt::format("{}.{}.base.{}", settings_.file_name, sequence, is_rdb ? "rdb" : "aof"), sequence}};
  next.history.assign(manifest_.increments.rbegin() + (sequel == Sequel::kLastIncrement ? 1 : 0),
                      manifest_.increments.rend());
  if (manifest_.base) next.history.push_back(*manifest_.base);
  next.history.insert(next.history.end(), manifest_.history.begin(), manifest_.history.end());
  if (sequel == Sequel::kLastIncrement) next.increments.push_back(manifest_.increments.back());

  std::vector<std::string> added{path_of(next.base->name)};
  Status outcome = files_.rename(draft_base_path(), added.back());
  if (outcome && sequel == Sequel::kDraftIncrement) {
    added.push_back(path_of(next.increments.emplace_back(next_increment()).name));
    outcome = files_.rename(draft_increment_path(), added.back());
  }
  // History without an old base would read as damage, so those files are kept without being listed.
  if (keeps_history_ && !manifest_.base) next.history.clear();
  if (outcome) outcome = publish(std::move(next));
  if (!outcome && !in_doubt_) {
    for (const std::string& path : added) std::ignore = files_.remove(path);  // as in add_increment()
  }
  return outcome;
}

Status Folder::drop_history() {
  keeps_history_ = settings_.keeps_history;
  Status outcome = keeps_history_ || manifest_.history.empty() ? Status() : publish(manifest_);
  if (!in_doubt_) remove_obsolete_files();
  return outcome;
}

Status Folder::publish(Manifest next) {
  const auto dropped = keeps_history_ ? std::vector<Manifest::Part>() : std::exchange(next.history, {});
  DraftFile draft(files_, draft_manifest_path());
  Status outcome = draft.write(next.text());
  if (outcome) outcome = files_.sync_folder(settings_.folder_name);  // for the names that it lists
  if (outcome) outcome = draft.keep_as(manifest_path());
  if (!outcome) return outcome;

  manifest_ = std::move(next);
  obsolete_.insert(obsolete_.end(), dropped.begin(), dropped.end());
  outcome = files_.sync_folder(settings_.folder_name);
  in_doubt_ = !outcome;
  return outcome;
}

void Folder::remove_obsolete_files() {
  const std::vector<std::string> live = manifest_.live_names();
  for (const Manifest::Part& part : std::exchange(obsolete_, {})) {
    if (std::ranges::find(live, part.name) != live.end()) continue;  // the numbers of increments start over
    log::notice("Deleting {}, which a rewrite has replaced", part.name);
    discard_file(files_, background_, path_of(part.name));
  }
}

}  // namespace dunlin::aof
