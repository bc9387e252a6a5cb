#include "dunlin/persistence/rdb/writer.h"

#include <lzf.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "dunlin/base/bytes.h"
#include "dunlin/base/crc64.h"

namespace dunlin::rdb {
namespace {

constexpr size_t kShortestLzfInput = 21;
/// A packed string has a longer header.
constexpr size_t kLeastLzfGain = 4;
constexpr int kMostLzfSkips = 127;

}  // namespace

Writer::Writer(Sink& sink, bool uses_lzf, size_t buffer_size)
    : sink_(sink),
      buffer_(allocate_block<char>(buffer_size)),
      cursor_(buffer_.get()),
      end_(cursor_ + buffer_size),
      uses_lzf_(uses_lzf) {}

void Writer::wide_length(uint64_t value) {
  if (value < (1 << 14)) {
    fixed(std::byteswap(static_cast<uint16_t>(value | (kLength14 << 8))));
  } else if (value <= UINT32_MAX) {
    byte(kLength32);
    fixed(std::byteswap(static_cast<uint32_t>(value)));
  } else {
    byte(kLength64);
    fixed(std::byteswap(value));
  }
}

void Writer::string(Element element) {
  if (const auto value = element.to_integer(); value && try_integer(*value)) return;
  NumberText scratch;
  const std::string_view bytes = element.text(scratch);
  if (uses_lzf_ && bytes.size() >= kShortestLzfInput && try_lzf(bytes)) return;
  length(bytes.size());
  raw(bytes);
}

bool Writer::try_integer(int64_t value) {
  if (!std::in_range<int32_t>(value)) return false;
  if (std::in_range<int8_t>(value)) {
    byte(kInteger8);
    fixed(static_cast<int8_t>(value));
  } else if (std::in_range<int16_t>(value)) {
    byte(kInteger16);
    fixed(static_cast<int16_t>(value));
  } else {
    byte(kInteger32);
    fixed(static_cast<int32_t>(value));
  }
  return true;
}

bool Writer::try_lzf(std::string_view bytes) {
  if (bytes.size() > UINT32_MAX) return false;
  Backoff& backoff = backoffs_[std::bit_width(bytes.size())];
  if (backoff.skips_left > 0) {
    --backoff.skips_left;
    return false;
  }
  const size_t packed_size = compress(bytes);
  if (packed_size == 0) {
    backoff.skips_left = backoff.next_skips;
    backoff.next_skips = static_cast<uint8_t>(std::min(backoff.next_skips * 2 + 1, kMostLzfSkips));
    return false;
  }
  backoff.next_skips = 0;
  byte(kLzf);
  length(packed_size);
  length(bytes.size());
  raw({packed_.get(), packed_size});
  return true;
}

/// 0 if it gains too little.
size_t Writer::compress(std::string_view bytes) {
  if (packed_capacity_ < bytes.size()) {
    packed_capacity_ = size_class(bytes.size());
    packed_ = allocate_block<char>(packed_capacity_);
  }
  const auto size = static_cast<unsigned>(bytes.size());
  return lzf_compress(bytes.data(), size, packed_.get(), size - unsigned{kLeastLzfGain});
}

void Writer::raw(std::string_view bytes) {
  if (bytes.size() > room()) drain();
  if (bytes.size() > room()) {
    pass_on(bytes);
  } else {
    cursor_ = copy_bytes(bytes, cursor_);
  }
}

Status Writer::flush() {
  drain();
  return status_;
}

void Writer::drain() { pass_on({buffer_.get(), std::exchange(cursor_, buffer_.get())}); }

void Writer::pass_on(std::string_view bytes) {
  if (!ok() || bytes.empty()) return;
  checksum_ = crc64(checksum_, bytes);
  size_ += bytes.size();
  status_ = sink_.write(bytes);
}

}  // namespace dunlin::rdb
