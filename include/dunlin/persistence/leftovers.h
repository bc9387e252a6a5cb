#pragma once

#include "dunlin/persistence/aof/folder.h"
#include "dunlin/persistence/storage.h"

/// Clears away the files that a crash left. Both are for start-up, once the data has loaded. A file that is
/// being written is passed over, and one that may hold the only copy of some data is kept, with a warning.
namespace dunlin {

/// The drafts of snapshots and of transfers.
void remove_stale_snapshots(const Storage& storage);

/// The drafts of a rewrite, and, if the AOF is on and has loaded, the files that its manifest does not name.
/// Requires that no rewrite has begun.
void remove_stale_aof_files(const Storage& storage, const AofSettings& settings, const aof::Folder& folder);

}  // namespace dunlin
