#include "dunlin/replication/backlog.h"

#include <algorithm>
#include <array>
#include <cassert>

#include "dunlin/resp/output_buffer.h"

namespace dunlin {
namespace {

constexpr int64_t kBacklogAllocation = 16 * 1024;
/// What is left of an allocation beside the reference counts.
constexpr int64_t kBacklogBlockSize = kBacklogAllocation - 64;

}  // namespace

struct Backlog::Chunk {
  explicit Chunk(std::shared_ptr<const void> counter) : census(std::move(counter)) {}

  std::shared_ptr<const void> census;
  std::array<char, kBacklogBlockSize> bytes;
};

size_t Backlog::memory_usage() const { return (census_.use_count() - 1) * kBacklogAllocation; }

void Backlog::append_across_blocks(std::string_view bytes) {
  while (!bytes.empty()) {
    if (room_ == 0) {
      cursor_ = blocks_.emplace_back(std::make_shared<Chunk>(census_))->bytes.data();
      room_ = kBacklogBlockSize;
    }
    const std::string_view part = bytes.substr(0, room_);
    append_within_block(part);
    bytes.remove_prefix(part.size());
  }
}

void Backlog::share(int64_t offset, OutputBuffer& output) const {
  assert(begin_ <= offset && offset <= end_);
  while (offset < end_) {
    const std::shared_ptr<Chunk>& block = blocks_[(offset - begin_) / kBacklogBlockSize];
    const int64_t start = (offset - begin_) % kBacklogBlockSize;
    const int64_t size = std::min(kBacklogBlockSize - start, end_ - offset);
    output.append_shared(block, {block->bytes.data() + start, static_cast<size_t>(size)});
    offset += size;
  }
}

void Backlog::trim(int64_t offset) {
  for (; blocks_.size() > 1 && begin_ + kBacklogBlockSize <= offset; begin_ += kBacklogBlockSize)
    blocks_.pop_front();
}

void Backlog::restart(int64_t offset) {
  blocks_.clear();
  cursor_ = nullptr;
  room_ = 0;
  begin_ = end_ = offset;
}

}  // namespace dunlin
