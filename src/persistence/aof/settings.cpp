#include "dunlin/persistence/aof/settings.h"

#include <climits>

#include "dunlin/config/config.h"
#include "dunlin/persistence/rdb/settings.h"

namespace dunlin {

AofSettings::AofSettings(Config& config, const std::function<Status()>& on_change) {
  config.add({.name = "appendonly",
              .value = bind_flag(enabled),
              .flags = kNotWhileLoading,
              .on_change = on_change,
              .summary = "Log every write, and load that log at start-up instead of the snapshot."});
  config.add({.name = "appendfilename",
              .value = bind_file_name(file_name, "appendfilename can't be a path, just a filename"),
              .flags = kImmutable,
              .summary = "How the names of the AOF's files start."});
  config.add({.name = "appenddirname",
              .value = bind_file_name(folder_name, "appenddirname can't be a path, just a dirname"),
              .flags = kImmutable,
              .summary = "The AOF's folder."});
  config.add({.name = "appendfsync",
              .value = bind_enum(sync, {"everysec", "always", "no"}),
              .on_change = on_change,
              .summary = "Sync the AOF once a second, before any reply, or when the system likes."});
  config.add({.name = "no-appendfsync-on-rewrite",
              .value = bind_flag(skips_sync_beside_child),
              .summary = "Do not sync the AOF while a child process runs."});
  config.add({.name = "aof-max-unwritten",
              .value = bind_bytes(max_unwritten, 1),
              .summary = "Writers wait once this much of the AOF is held up behind a slow sync."});
  config.add({.name = "aof-checksums",
              .value = bind_flag(checksums),
              .summary = "End each batch of the AOF with a checksum line."});
  config.add({.name = "aof-timestamp-enabled",
              .value = bind_flag(timestamps),
              .summary = "Note the time in the AOF once a second."});
  config.add(
      {.name = "aof-load-truncated",
       .value = bind_flag(cuts_torn_tail),
       .summary = "Cut off an unfinished command at the end of the AOF instead of refusing to start."});
  config.add({.name = "aof-use-rdb-preamble",
              .value = bind_flag(has_rdb_base),
              .summary = "Write the AOF's base as an RDB, not as commands."});
  config.add({.name = "aof-rewrite-incremental-fsync",
              .value = bind_flag(syncs_base_early),
              .summary = "Hand a new base to the disk every 4 MiB, not all at the end."});
  config.add({.name = "aof-disable-auto-gc",
              .value = bind_flag(keeps_history),
              .flags = kHidden,
              .on_change = on_change,
              .summary = "Keep the files that a rewrite has replaced."});
  config.add({.name = "auto-aof-rewrite-percentage",
              .value = bind_integer(rewrite_percentage, 0, INT_MAX),
              .summary = "Rewrite the AOF when it has grown by this much since the last time; 0 for never."});
  config.add({.name = "auto-aof-rewrite-min-size",
              .value = bind_bytes(rewrite_min_size),
              .summary = "An AOF up to this size is not rewritten automatically."});
}

}  // namespace dunlin
