#pragma once

#include <functional>

#include "dunlin/persistence/aof/settings.h"
#include "dunlin/persistence/storage.h"

namespace dunlin::aof {

/// Writes and syncs all the data as the file `path`: as an RDB or as commands, by the settings.
Status write_base(const Storage& storage, const AofSettings& settings, const std::string& path,
                  std::function<void()> on_key);

}  // namespace dunlin::aof
