#pragma once

#include <cstdint>
#include <cstring>
#include <deque>
#include <memory>
#include <string_view>

namespace dunlin {

class OutputBuffer;

/// The one copy of the latest bytes of the replication stream, in blocks that the replicas' output buffers
/// share. An offset counts the bytes of the stream before it.
///
///                       begin()                           end()
///                       v                                 v
///     [############]    [############][############][#####.......]
///      trimmed, but      \_ a replica can resume from any offset here
///      still queued for a slow replica
///
/// All blocks have one size, and all but the last are full, so an offset finds its block by a division. A
/// replica is sent references to ranges of blocks, which makes a write cost one copy for any number of them.
/// That is safe because bytes are only ever added: a range never changes or moves once it is shared, though
/// its block may still be filling. Each reference keeps its block alive, so trim() and restart() need not
/// know how far a replica has got. They only limit the offsets from which one can resume.
class Backlog {
 public:
  /// The offsets of the first byte that is kept, and of the next to come.
  int64_t begin() const { return begin_; }
  int64_t end() const { return end_; }
  /// Of all blocks, with those that only an output buffer still holds.
  size_t memory_usage() const;

  void append(std::string_view bytes) {
    if (bytes.size() >= room_) [[unlikely]] {
      append_across_blocks(bytes);
    } else {
      append_within_block(bytes);
    }
  }
  /// Queues all from `offset` on without a copy. Requires `begin() <= offset <= end()`.
  void share(int64_t offset, OutputBuffer& output) const;
  /// Lets go of the blocks that end before `offset`.
  void trim(int64_t offset);
  /// Lets go of everything, and goes on at `offset`.
  void restart(int64_t offset);

 private:
  struct Chunk;

  void append_within_block(std::string_view bytes) {
    std::memcpy(cursor_, bytes.data(), bytes.size());
    cursor_ += bytes.size();
    room_ -= bytes.size();
    end_ += std::ssize(bytes);
  }
  void append_across_blocks(std::string_view bytes);

  char* cursor_ = nullptr;
  size_t room_ = 0;
  int64_t end_ = 0;
  int64_t begin_ = 0;
  std::deque<std::shared_ptr<Chunk>> blocks_;
  /// Every block holds this, so its use count tells how many there are.
  std::shared_ptr<const void> census_ = std::make_shared<char>();
};

}  // namespace dunlin
