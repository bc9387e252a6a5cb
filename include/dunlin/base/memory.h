#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <memory>
#include <string_view>

namespace dunlin {

/// Never null: running out of memory ends the process with a message.
[[gnu::malloc, gnu::returns_nonnull]] void* allocate(size_t size);
[[gnu::returns_nonnull]] void* reallocate(void* block, size_t size);

/// The bytes that the allocator really set aside for `block`; 0 for null.
size_t usable_size(const void* block);
/// The bytes that a request for `size` would set aside.
size_t size_class(size_t size);

/// Deleter for blocks from allocate(), and for trivially destructible nodes built in them.
struct FreeBlock {
  void operator()(void* block) const { std::free(block); }
};
template <class T>
using Block = std::unique_ptr<T, FreeBlock>;

template <class T>
Block<T> allocate_block(size_t bytes) {
  return Block<T>(static_cast<T*>(allocate(bytes)));
}

template <class T>
void resize_block(Block<T>& block, size_t bytes) {
  block.reset(static_cast<T*>(reallocate(block.release(), bytes)));
}

/// All that the process has allocated, libraries included. Cheap enough to call for every command.
/// It is exact for the calling thread; other threads count as of their last publish_thread_memory().
size_t used_memory();
void publish_thread_memory();
/// Counts memory that was mapped (positive) or unmapped (negative) without the allocator.
void count_mapped_memory(ptrdiff_t bytes);

size_t resident_memory();
size_t system_memory();
std::string_view allocator_name();

inline void prefetch(const void* address) {
  __builtin_prefetch(address);
  asm volatile("");  // or GCC takes a function that only prefetches for pure, and drops the calls to it
}

/// Fetches the first few cache lines of a block whose first byte has been fetched already.
inline void prefetch_after_start(const char* block, size_t size) {
  constexpr size_t kCacheLine = 64;
  size = std::min(size, 8 * kCacheLine);
  for (size_t at = kCacheLine; at < size; at += kCacheLine) prefetch(block + at);
  prefetch(block + size - 1);
}

}  // namespace dunlin
