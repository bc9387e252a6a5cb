#include "dunlin/persistence/storage.h"

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/persistence/discard.h"

namespace dunlin {

Storage::Storage(const Parts& parts, FileSystem& file_system)
    : shared(parts), files(file_system), rdb(parts.config), children(parts), loading(parts) {
  parts.config.add(
      {.name = "propagation-error-behavior",
       .value = bind_enum(on_replay_error, {"ignore", "panic", "panic-on-replicas"}),
       .summary =
           "Whether a command that fails stops a read-only replica; `panic` also stops an AOF's loading."});
}

Status Storage::install(rdb::Dataset& dataset, bool frees_lazily) {
  DUNLIN_TRY(rdb::install(shared, dataset, frees_lazily));
  keys_loaded = dataset.keys_loaded;
  keys_expired = dataset.keys_expired;
  if (!dataset.was_verified)
    log::notice("The RDB was not verified, since its checksum is absent or switched off");
  log::notice("The RDB gave {} keys; {} more had expired{}", keys_loaded, keys_expired,
              dataset.keys_empty == 0
                  ? ""
                  : fmt::format("; {}: {}", log_phrase::kEmptyKeysSkipped, dataset.keys_empty));
  return {};
}

void Storage::discard(const std::string& path) const { discard_file(files, shared.background, path); }

bool Storage::is_mid_transaction() const {
  const Call* call = shared.calls.current();
  return call != nullptr && call->origin() != Origin::kClient;
}

bool needs_working_disk(Call& call) {
  if ((call.client().modes & kReplaying) != 0) return false;
  return (call.flags() & kWrite) != 0 ||
         (call.origin() == Origin::kClient && call.command().has(kChecksHealth));
}

}  // namespace dunlin
