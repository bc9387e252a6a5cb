#include "dunlin/persistence/persistence.h"

#include "dunlin/base/log.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/function_libraries.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/dump_commands.h"

namespace dunlin {
namespace {

/// Adds the keys and libraries of `dataset` to those that are there, or fails and changes nothing.
Status merge_dataset(Engine& engine, const rdb::Dataset& dataset, bool may_replace) {
  Keyspace& keyspace = engine.keyspace;
  bool clashes = false;
  for (const Database& db : keyspace) {
    dataset.tables[db.index()].for_each(
        [&](const Entry& entry) { clashes = clashes || db.table().find(entry.key()) != nullptr; });
  }
  if (clashes && !may_replace) return Error("The file has a key that exists already");
  using enum FunctionLibraries::Policy;
  if (Status added = engine.functions->restore(dataset.functions, may_replace ? kReplace : kAppend); !added)
    return added;
  for (Database& db : keyspace) {
    dataset.tables[db.index()].for_each([&](const Entry& entry) {
      db.put(entry.copy_to(entry.key()), hash_bytes(entry.key()));
      keyspace.signals.modified(db, entry.key());
    });
  }
  return {};
}

}  // namespace

Persistence::Persistence(Engine& engine, FileSystem& files) : storage(engine, files) {
  add_dump_commands(storage);
  if (engine.functions) add_function_dump_commands(storage);
  listeners_.add(engine.events.starting, [this] { return load_at_start(); }, kStartLoading);
  engine.debug_actions.push_back({"reload", -2, [this](Call& call) { return debug_reload(call); },
                                  "[MERGE] [NOFLUSH] [NOSAVE]", "Save the snapshot and load it again."});
}

Status Persistence::load_at_start() {
  const UnixMillis began = storage.engine.clock.unix_millis();
  if (!snapshots.file_exists()) return {};
  if (const Status loaded = snapshots.load(); !loaded)
    return Error::format("Fatal error loading the DB: {}", loaded.error().message());
  log::notice("DB loaded from disk: {:.3f} seconds",
              static_cast<double>(storage.engine.clock.unix_millis() - began) / 1000);
  return {};
}

Status Persistence::debug_reload(Call& call) {
  bool merges = false;
  bool flushes = true;
  bool saves = true;
  for (size_t i = 2; i < call.size(); ++i) {
    if (call.is(i, "MERGE")) {
      merges = true;
    } else if (call.is(i, "NOFLUSH")) {
      flushes = false;
    } else if (call.is(i, "NOSAVE")) {
      saves = false;
    } else {
      return Error("ERR DEBUG RELOAD only supports the MERGE, NOFLUSH and NOSAVE options.");
    }
  }
  if (storage.engine.state.loading) return Error("LOADING Redis is loading the dataset in memory");
  if (const Status saved = saves ? snapshots.save() : Status(); !saved)
    return Error::format("ERR {}", saved.error().message());
  auto dataset = snapshots.read_file();
  Status outcome = dataset ? Status() : dataset.error();
  if (outcome)
    outcome = flushes ? storage.install(*dataset) : merge_dataset(storage.engine, *dataset, merges);
  if (!outcome) {
    log::warning("{}", outcome.error().message());
    return Error("ERR Error trying to load the RDB dump, check server logs.");
  }
  log::notice("DB reloaded by DEBUG RELOAD");
  return call.reply().ok();
}

}  // namespace dunlin
