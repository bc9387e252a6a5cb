#pragma once

#include <cstdint>
#include <string_view>

/// The RDB byte format. Numbers are little-endian unless marked.
///
///     file    = ("REDIS" digit*4 | "VALKEY" digit*3) record... 0xff crc64      no CRC before version 5
///     record  = opcode operands | type key:string value
///     length  = 00llllll | 01llllll llllllll | 0x80 u32 | 0x81 u64             all big-endian
///     string  = length bytes | 0xc0 i8 | 0xc1 i16 | 0xc2 i32 | 0xc3 packed:length plain:length lzf-bytes
///     payload = type value version:u16 crc64                                   of DUMP
namespace dunlin::rdb {

/// Nothing older is written, and nothing newer is read but Valkey's own version.
inline constexpr int kBaseVersion = 9;
inline constexpr int kNewestVersion = 15;
inline constexpr int kValkeyVersion = 80;
/// Valkey reads the versions before it, and has its own form for such fields.
inline constexpr int kFirstVersionWithFieldDeadlines = 12;
inline constexpr int kFirstVersionWithChecksum = 5;
inline constexpr int kFirstVersionWithFunctions = 10;
/// From here on, a payload whose checksum is 0 has none.
inline constexpr int kFirstVersionWithUncheckedPayloads = 13;

inline constexpr std::string_view kRedisMagic = "REDIS";
inline constexpr std::string_view kValkeyMagic = "VALKEY";
inline constexpr size_t kFileHeaderSize = 9;

enum class Type : uint8_t {
  kString = 0,
  kList = 1,
  kSet = 2,
  kZSetText = 3,
  kHash = 4,
  kZSet = 5,
  kEarlyModule = 6,
  kModule = 7,
  kHashZipMap = 9,
  kListZipList = 10,
  kSetIntSet = 11,
  kZSetZipList = 12,
  kHashZipList = 13,
  kListZipLists = 14,
  kStream = 15,
  kHashListPack = 16,
  kZSetListPack = 17,
  kListListPacks = 18,
  kStream2 = 19,
  kSetListPack = 20,
  kStream3 = 21,
  /// Hashes with field deadlines. 22 means one thing in Valkey's version and another in Redis's.
  kEarlyHashExpiring = 22,
  kEarlyHashListPackExpiring = 23,
  kHashExpiring = 24,
  kHashListPackExpiring = 25,
  kStream4 = 26,
  kStream5 = 27,
  kArray = 28,
  /// Hashes whose field names are apart from their values: before them, or in a template that an id names.
  kHashNamesAndListPack = 29,
  kHashTemplateListPack = 30,
  kHashNamesAndValues = 31,
  kHashTemplateValues = 32,
};

/// The oldest version, from the base up, that has `type`.
constexpr int version_of(Type type) {
  if (type <= Type::kStream) return kBaseVersion;
  if (type <= Type::kStream2) return 10;
  if (type <= Type::kStream3) return 11;
  if (type <= Type::kHashListPackExpiring) return kFirstVersionWithFieldDeadlines;
  if (type <= Type::kStream4) return 13;
  return type <= Type::kArray ? 14 : 15;
}

enum Opcode : uint8_t {
  kHashTemplate = 242,
  /// In Valkey's version, it stands for a slot import in progress instead.
  kKeyMetadata = 243,
  kSlotInfo = 244,
  kFunction = 245,
  kEarlyFunction = 246,
  kModuleAux = 247,
  kIdleSeconds = 248,
  kFrequency = 249,
  kAux = 250,
  kTableSizes = 251,
  kDeadlineMillis = 252,
  kDeadlineSeconds = 253,
  kSelect = 254,
  kEnd = 255,
};

/// The first byte of a length or string.
enum Prefix : uint8_t {
  kLength14 = 0x40,
  kLength32 = 0x80,
  kLength64 = 0x81,
  kInteger8 = 0xc0,
  kInteger16 = 0xc1,
  kInteger32 = 0xc2,
  kLzf = 0xc3,
};

}  // namespace dunlin::rdb
