#pragma once

#include "dunlin/indexes/catalog.h"

namespace dunlin::indexes {

/// Has files and full syncs carry the definitions, aliases and dictionaries, in Redis 8's layout.
void add_catalog_records(Modules& modules, Catalog& catalog);

}  // namespace dunlin::indexes
