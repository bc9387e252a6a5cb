#pragma once

#include <optional>
#include <string_view>

#include "dunlin/base/memory.h"
#include "dunlin/containers/ziplist.h"

/// The ziplist of RDB files, which every version can read. Numbers are little-endian unless marked.
///
///     ziplist  = size:u32 last:u32 count:u16 entry... 0xff
///     entry    = previous (string | integer)
///     previous = u8 below 254 | 0xfe u32
///     string   = (00llllll | 01llllll llllllll | 0x80 u32) bytes     lengths are big-endian
///     integer  = 0xf1..0xfd (0 to 12) | 0xfe i8 | 0xc0 i16 | 0xf0 i24 | 0xd0 i32 | 0xe0 i64
///
/// `size` counts every byte. `last` is the offset of the last entry, or of 0xff if there is none. A `count`
/// of 65535 means that the entries must be counted. `previous` is the size of the entry before, 0 for the
/// first; its wide form may hold a small number.
namespace dunlin::rdb {

/// The result lies in `storage`.
std::string_view encode_ziplist(ziplist::View list, Block<char>& storage);
/// Empty unless `bytes`, which may come from anywhere, is a whole, well-formed ziplist.
std::optional<ZipList> decode_ziplist(std::string_view bytes);

}  // namespace dunlin::rdb
