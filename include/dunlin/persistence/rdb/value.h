#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/keyspace/entry.h"
#include "dunlin/persistence/rdb/reader.h"
#include "dunlin/persistence/rdb/writer.h"
#include "dunlin/types/encoding_limits.h"

/// One value of any type, as files and DUMP payloads hold it.
namespace dunlin::rdb {

/// The lists of field names that the hashes of one file share, by id.
using HashTemplates = std::map<uint64_t, std::vector<std::string>>;

/// What decoding a value depends on.
struct ReadContext {
  const EncodingLimits& limits;
  /// As the input states it. Only kValkeyVersion changes what a type byte means.
  int version = kNewestVersion;
  /// Null outside a file.
  const HashTemplates* hash_templates = nullptr;
  /// The encoding of a module's value, from its id.
  int module_version = 0;
};

/// The oldest type that holds the value without loss; version_of() that is what the value needs.
Type type_of(const Entry& entry);
/// Writes what follows the type and the key.
void write_value(Writer& out, const Entry& entry);

/// Null if the reader has failed, or if the value is a collection with nothing in it.
EntryPtr read_value(Reader& in, Type type, const ReadContext& context, std::string_view key,
                    UnixMillis deadline);

/// Whether `type` is valid, but may hold a kind of value that Dunlin lacks.
constexpr bool is_unsupported(Type type) {
  return type == Type::kEarlyModule || type == Type::kModule || type == Type::kArray;
}

}  // namespace dunlin::rdb
