#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/base/function_ref.h"
#include "dunlin/engine/function_libraries.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/keyspace/key_table.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/input_window.h"
#include "dunlin/persistence/rdb/module_data.h"

namespace dunlin {
class Keyspace;
}  // namespace dunlin

/// All the keys and function libraries as one RDB, to any Sink and from any Source.
namespace dunlin::rdb {

/// Facts about a file, such as "repl-id".
using AuxFields = std::map<std::string, std::string, std::less<>>;

struct SaveOptions {
  bool uses_lzf = true;
  /// Without it the checksum is written as 0.
  bool checksum = true;
  bool omits_keys = false;
  bool omits_functions = false;
  /// The reader is Valkey 9, so hash fields with deadlines take its form and its version.
  bool is_for_valkey = false;
  /// Besides the usual ones.
  AuxFields aux;
  /// Called after each key, if set.
  std::function<void()> on_key;
};

using DataParts = Uses<Clock, FunctionLibraries, Keyspace, Modules>;
using SaveParts = UsesAll<DataParts, Uses<ServerState>>;
/// Writes the oldest version that holds the data. Unless the sink can overwrite its header afterwards,
/// finding that version takes a pass over the keys.
Status save_dataset(const SaveParts& parts, Sink& sink, const SaveOptions& options);

struct LoadOptions {
  /// For replicas and the AOF, where the deletions follow as commands.
  bool keeps_expired = false;
  bool checksum = true;
  /// Whether something else may follow in the input.
  bool is_preamble = false;
  /// Only counts the keys, in whatever database, and so cannot tell whether one is there twice.
  bool discards_keys = false;
  /// Called after each key, if set.
  std::function<void()> on_key;
};

/// What an RDB held, apart from the server's own data.
struct Dataset {
  /// By database.
  std::vector<KeyTable> tables;
  std::vector<std::string> functions;
  std::vector<ModuleAux> module_aux;
  AuxFields aux;
  int version = 0;
  bool was_verified = false;
  uint64_t highest_database = 0;
  uint64_t keys_loaded = 0;
  uint64_t keys_expired = 0;
  uint64_t keys_empty = 0;
  /// The database and name of each expired key, if the file tells of replicas, which still have them.
  std::vector<std::pair<int, std::string>> expired;
};

/// Takes only settings and the time from `keyspace`. An error tells the offset.
Result<Dataset> load_dataset(InputWindow& input, const Keyspace& keyspace, const LoadOptions& options);
/// The same for a file, which may be an LZ4 frame. `source` gives the bytes of `file`, or is `file` itself.
Result<Dataset> load_file(FileSource& file, Source& source, const Keyspace& keyspace,
                          const LoadOptions& options);

/// Moves the keys, libraries and aux records of `dataset` in the place of the server's, or fails and changes
/// nothing.
Status install(const DataParts& parts, Dataset& dataset, bool frees_lazily = false);

}  // namespace dunlin::rdb
