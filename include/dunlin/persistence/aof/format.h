#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "dunlin/base/clock.h"

/// The bytes of one file of the AOF.
///
///     file      = rdb? (command | checksum | timestamp | "#" text "\r\n")...
///     command   = a RESP array of bulk strings
///     checksum  = "#CRC:" size ":" 16-hex-digits "\r\n"
///     timestamp = "#TS:" unix-seconds "\r\n"
///
/// A checksum ends a batch: all the bytes since the checksum before it, the RDB, or the start of the file.
/// So a file stays valid when it is cut after any command, and when Redis adds to it.
namespace dunlin::aof {

inline constexpr std::string_view kChecksumTag = "#CRC:";

/// A batch so far.
struct Batch {
  void add(std::string_view bytes);
  /// Appends its checksum line to `out`, and starts the next batch.
  void end(std::string& out);

  uint64_t size = 0;
  uint64_t checksum = 0;
};

std::string timestamp_line(UnixMillis now);

}  // namespace dunlin::aof
