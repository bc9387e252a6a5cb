#pragma once

#include "dunlin/persistence/rdb/module_data.h"
#include "dunlin/search/definition.h"

/// One index in Redis 8's aux record "ft_index0", up to its aliases. What it cannot represent here, such as a
/// GEOSHAPE field, fails the reader by name.
namespace dunlin::indexes {

inline constexpr int kOldestDefinitionVersion = 22;
inline constexpr int kWrittenDefinitionVersion = 24;
inline constexpr int kNewestDefinitionVersion = 27;

void write_definition(const search::Definition& definition, rdb::ModuleWriter& out);
search::Definition read_definition(rdb::ModuleReader& in);

}  // namespace dunlin::indexes
