#pragma once

#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/stats.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/aof/folder.h"
#include "dunlin/persistence/aof/format.h"
#include "dunlin/persistence/storage.h"

namespace dunlin::aof {

using ReplayParts = UsesAll<Uses<ClientList, CommandTable, Engine, EngineStats, Keyspace, WriteFeed>,
                            Client::Parts, rdb::DataParts>;
/// Replaces the server's data with that of the folder's files, cutting off a torn tail if the settings allow
/// it. Returns the batch that is open at the end. After an error the files are as they were, but the data is
/// not.
Result<Batch> replay(const ReplayParts& parts, Storage& storage, const AofSettings& settings,
                     const Folder& folder);

/// Whether cutting `paths[index]` short loses nothing that later files hold, and is not the cutting of a
/// base.
bool is_last_written(FileSystem& files, std::span<const std::string> paths, size_t index, bool has_base);

/// Cuts a file and syncs it.
Status cut_file(FileSystem& files, const std::string& path, uint64_t size);

}  // namespace dunlin::aof
