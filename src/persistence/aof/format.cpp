#include "dunlin/persistence/aof/format.h"

#include <fmt/format.h>

#include <iterator>

#include "dunlin/base/crc64.h"

namespace dunlin::aof {

void Batch::add(std::string_view bytes) {
  size += bytes.size();
  checksum = crc64(checksum, bytes);
}

void Batch::end(std::string& out) {
  fmt::format_to(std::back_inserter(out), "{}{}:{:016x}\r\n", kChecksumTag, size, checksum);
  *this = {};
}

std::string timestamp_line(UnixMillis now) { return fmt::format("#TS:{}\r\n", now / 1000); }

}  // namespace dunlin::aof
