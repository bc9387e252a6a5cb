#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/persistence/rdb/value.h"

/// The payloads of DUMP and FUNCTION DUMP, stamped with the oldest version that holds them. Errors are worded
/// as replies.
namespace dunlin::rdb {

struct Payload {
  std::string_view bytes;
  bool must_match_checksum;
};

std::string dump_value(const Entry& entry, bool uses_lzf);
/// Null if all that the value held has expired. The context's version is replaced by the payload's.
Result<EntryPtr> restore_value(Payload payload, ReadContext context, std::string_view key,
                               UnixMillis deadline);

std::string dump_functions(std::span<const std::string_view> sources, bool uses_lzf);
Result<std::vector<std::string>> restore_functions(Payload payload);

}  // namespace dunlin::rdb
