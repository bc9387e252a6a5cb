#include "dunlin/persistence/aof/base.h"

#include "dunlin/engine/function_libraries.h"
#include "dunlin/engine/modules.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/aof/commands.h"
#include "dunlin/persistence/aof/format.h"
#include "dunlin/persistence/rdb/file.h"

namespace dunlin::aof {
namespace {

Status write_as_commands(const Storage& storage, Sink& sink, const AofSettings& settings,
                         const rdb::SaveOptions& options) {
  CommandWriter out(sink, settings.checksums, options.uses_lzf);
  if (settings.timestamps) out.annotate(timestamp_line(storage.shared.keyspace.now));
  for (const std::string_view source : storage.shared.functions.sources())
    out.command({"FUNCTION", "LOAD", source});
  for (const AuxRecord& record : storage.shared.modules.aux_records()) record.write_commands(out);
  for (const Database& db : storage.shared.keyspace) {
    if (!db.table().empty()) out.command({"SELECT", Element(db.index())});
    db.table().for_each([&](const Entry& entry) {
      out.write(entry);
      if (options.on_key) options.on_key();
    });
  }
  return out.finish();
}

}  // namespace

Status write_base(const Storage& storage, const AofSettings& settings, const std::string& path,
                  std::function<void()> on_key) {
  rdb::SaveOptions options = storage.rdb.save_options(std::move(on_key));
  options.aux["aof-base"] = "1";
  DraftFile file(storage.files, path, settings.syncs_base_early);
  const Status written = settings.has_rdb_base ? rdb::save_dataset(storage.shared, file, options)
                                               : write_as_commands(storage, file, settings, options);
  return written ? file.keep() : written;
}

}  // namespace dunlin::aof
