#pragma once

#include <string>

#include "dunlin/persistence/rdb/reader.h"

/// What Redis's modules put into an RDB. It is skipped where that loses nothing, and fails the reader
/// otherwise.
///
///     value    = id:length items
///     aux      = id:length when:item items
///     metadata = n:length (class:u32 items){n}
///     items    = item... 0
///     item     = (1 | 2) length | 3 float | 4 double | 5 string
namespace dunlin::rdb {

/// Reads the id with which a module's value or aux data starts.
std::string read_module_type_name(Reader& in);

/// Skips aux data that is all zeros, such as a count of no search indexes.
void skip_module_aux(Reader& in);
/// Skips what modules have attached to a key, if they marked it as safe to ignore.
void skip_key_metadata(Reader& in);

}  // namespace dunlin::rdb
