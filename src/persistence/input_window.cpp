#include "dunlin/persistence/input_window.h"

#include <algorithm>
#include <cstring>

#include "dunlin/base/crc64.h"

namespace dunlin {
namespace {

/// Large enough to make the calls cheap, and small enough to stay in the second-level cache.
constexpr size_t kWindowSize = 256 * 1024;

}  // namespace

std::optional<uint64_t> InputWindow::remaining() const {
  if (!source_) return view_.size();
  const auto total = source_->size_hint();
  if (!total || *total < end_) return std::nullopt;
  return *total - offset();
}

uint64_t InputWindow::checksum() {
  checksum_ = crc64(checksum_, {unsummed_, view_.data()});
  unsummed_ = view_.data();
  return checksum_;
}

bool InputWindow::refill(uint64_t size) {
  if (!source_ || !status_) return false;
  checksum();
  size_t held = view_.size();
  if (held > 0 && view_.data() != buffer_.get()) std::memmove(buffer_.get(), view_.data(), held);
  while (held < size) {
    if (held == capacity_)
      resize_block(buffer_, capacity_ = std::max(kWindowSize, capacity_ + capacity_ / 2));
    const auto got = source_->read({buffer_.get() + held, std::min(capacity_ - held, kWindowSize)});
    if (!got) status_ = got.error();
    if (!got || *got == 0) break;
    held += *got;
    end_ += *got;
  }
  view_ = {buffer_.get(), held};
  unsummed_ = view_.data();
  return held >= size;
}

}  // namespace dunlin
