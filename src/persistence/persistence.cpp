#include "dunlin/persistence/persistence.h"

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/function_libraries.h"
#include "dunlin/engine/options.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/leftovers.h"
#include "dunlin/persistence/rdb/dump_commands.h"

namespace dunlin {
namespace {

/// Adds the keys and libraries of `dataset` to those that are there, or fails and changes nothing.
Status merge_dataset(const Storage::Shared& parts, const rdb::Dataset& dataset, bool may_replace) {
  Keyspace& keyspace = parts.keyspace;
  bool clashes = false;
  for (const Database& db : keyspace) {
    dataset.tables[db.index()].for_each(
        [&](const Entry& entry) { clashes = clashes || db.table().find(entry.key()) != nullptr; });
  }
  if (clashes && !may_replace) return Error("The file has a key that exists already");
  using enum FunctionLibraries::Policy;
  DUNLIN_TRY(parts.functions.restore(dataset.functions, may_replace ? kReplace : kAppend));
  for (Database& db : keyspace) {
    dataset.tables[db.index()].for_each([&](const Entry& entry) {
      db.put(entry.copy_to(entry.key()), hash_bytes(entry.key()));
      db.changed_quietly(entry.key());
    });
  }
  return {};
}

}  // namespace

Persistence::Persistence(const Parts& parts, FileSystem& files)
    : storage(parts, files), snapshots(parts, storage), append_log(parts, storage) {
  add_dump_commands(parts.commands, storage);
  add_function_dump_commands(parts.commands, storage);
  listeners_.add(parts.events.starting, [this] { return load_at_start(); }, StartOrder::kLoading);
  const auto remove_stale_files = [this]() -> Status {
    remove_stale_snapshots(storage);
    append_log.remove_stale_files();
    return {};
  };
  listeners_.add(parts.events.starting, remove_stale_files, StartOrder::kServing);
  parts.debug_actions.push_back({"reload", -2, [this](Call& call) { return debug_reload(call); },
                                 "[MERGE] [NOFLUSH] [NOSAVE]", "Save the snapshot and load it again."});
  parts.debug_actions.push_back({"loadaof", 2, [this](Call& call) { return debug_loadaof(call); }, "",
                                 "Replace the data with what the AOF holds."});
  parts.debug_actions.push_back({"set-skip-checksum-validation", 3,
                                 [this](Call& call) -> Status {
                                   storage.rdb.verifies_checksums = call.arg(2) == "0";
                                   return call.reply().ok();
                                 },
                                 "<0|1>",
                                 "With 1, take RDB files and RESTORE payloads whatever their checksum."});
}

Status Persistence::load_at_start() {
  const bool uses_log = append_log.is_wanted();
  if (!uses_log && !snapshots.file_exists()) return {};
  const int64_t began = monotonic_nanos();
  const Result<bool> found = [&]() -> Result<bool> {
    if (uses_log) return append_log.load();
    const Status loaded = snapshots.load();
    return loaded ? Result<bool>(true) : loaded.error();
  }();
  if (!found) return Error::format("{} the data: {}", log_phrase::kLoadFailed, found.error().message());
  snapshots.forget_changes();
  if (*found) {
    log::notice("Loaded the {} in {:.3f} seconds", uses_log ? "AOF" : "snapshot",
                static_cast<double>(monotonic_nanos() - began) / 1e9);
  } else if (snapshots.file_exists()) {
    log::warning(
        "There is no AOF, so the server starts empty, and the next snapshot will overwrite {}. To keep its "
        "data, "
        "SHUTDOWN NOSAVE now, remove the new AOF, start with 'appendonly no', and CONFIG SET appendonly yes.",
        storage.rdb.file_name);
  }
  return {};
}

Status Persistence::debug_loadaof(Call& call) {
  if (storage.shared.state.loading) return kLoadingError;
  if (const auto loaded = append_log.load(); !loaded) {
    log::warning("{}", loaded.error().message());
    return Error("ERR Error trying to load the AOF files, check server logs.");
  }
  snapshots.forget_changes();
  log::notice("DEBUG LOADAOF has replaced the data");
  return call.reply().ok();
}

Status Persistence::debug_reload(Call& call) {
  bool merges = false;
  bool flushes = true;
  bool saves = true;
  Options options(call, 2);
  while (options.next()) {
    options.flag("MERGE", merges);
    if (options.take("NOFLUSH")) flushes = false;
    if (options.take("NOSAVE")) saves = false;
  }
  if (options.left() > 0)
    return Error("ERR DEBUG RELOAD only supports the MERGE, NOFLUSH and NOSAVE options.");
  if (storage.shared.state.loading) return kLoadingError;
  if (const Status saved = saves ? snapshots.save() : Status(); !saved)
    return Error::format("ERR {}", saved.error().message());
  auto dataset = snapshots.read_file();
  Status outcome = dataset ? Status() : dataset.error();
  if (outcome)
    outcome = flushes ? storage.install(*dataset) : merge_dataset(storage.shared, *dataset, merges);
  if (!outcome) {
    log::warning("{}", outcome.error().message());
    return Error("ERR Error trying to load the RDB dump, check server logs.");
  }
  log::notice("DEBUG RELOAD has loaded the snapshot");
  return call.reply().ok();
}

}  // namespace dunlin
