#pragma once

#include <string>
#include <vector>

#include "dunlin/base/background.h"
#include "dunlin/persistence/aof/manifest.h"
#include "dunlin/persistence/aof/settings.h"

namespace dunlin::aof {

/// What the name of a base or an increment tells.
struct NumberedFile {
  int64_t sequence;
  bool is_base;
};

/// The AOF's files. The manifest is replaced in one step, and names only files that are safe on the disk, so
/// a crash at any moment leaves the old set or the new one.
///
/// add_increment() and replace_base() may run on another thread. The loop then asks only for the drafts'
/// paths.
class Folder {
 public:
  /// What follows a new base.
  enum class Sequel { kNothing, kLastIncrement, kDraftIncrement };

  Folder(FileSystem& files, Background& background, const AofSettings& settings)
      : files_(files), background_(background), settings_(settings) {}

  /// A missing manifest reads as an empty one.
  Status read_manifest();
  /// If there is no manifest: takes a lone first base for the data, as a first start that was cut short
  /// leaves it, and fails on any other file that a manifest must have named.
  Status account_for_unlisted_files();
  const Manifest& manifest() const { return manifest_; }
  /// The files that hold the data, in the order of loading. Before Redis 7 that was one file beside the
  /// folder.
  std::vector<std::string> live_paths() const;
  /// Their sizes together, without the last increment if so asked.
  uint64_t live_bytes(bool with_last_increment) const;
  uint64_t base_bytes() const;
  std::string path_of(std::string_view name) const;
  /// Empty unless the name is one that this AOF could have made.
  std::optional<NumberedFile> parse_name(std::string_view name) const;
  std::string manifest_path() const { return path_of(settings_.file_name + ".manifest"); }

  /// Files that the manifest does not name yet.
  std::string draft_base_path() const { return path_of("temp-" + settings_.file_name + ".base"); }
  std::string draft_increment_path() const { return path_of("temp-" + settings_.file_name + ".incr"); }
  std::string draft_manifest_path() const { return path_of("temp-" + settings_.file_name + ".manifest"); }

  Status make();
  /// Moves an old single file into the folder as the base, if that is where the data is.
  Status adopt_single_file();
  /// Lists a new, empty increment and opens it. The one before must be synced.
  Result<FilePtr> add_increment();
  /// Lists the synced drafts in the place of what they replace.
  Status replace_base(bool is_rdb, Sequel sequel);
  /// Deletes the files that have been replaced, unless the settings keep them.
  Status drop_history();

  /// After one of those failed: whether the new manifest is in place, but might not survive a power loss.
  bool is_in_doubt() const { return in_doubt_; }

 private:
  uint64_t bytes_of(const std::string& path) const;
  bool has_single_file() const;
  Manifest::Part next_increment() const;
  Status publish(Manifest next);
  void remove_obsolete_files();

  FileSystem& files_;
  Background& background_;
  const AofSettings& settings_;
  Manifest manifest_;
  /// To be deleted once a manifest without them is safe.
  std::vector<Manifest::Part> obsolete_;
  bool in_doubt_ = false;
  /// A copy of the setting, which may change under another thread.
  bool keeps_history_ = false;
};

}  // namespace dunlin::aof
