#include "dunlin/base/zeroed_array.h"

#include <sys/mman.h>

#include <atomic>
#include <cstring>
#include <new>

#include "dunlin/base/memory.h"

namespace dunlin {
namespace {

constexpr std::align_val_t kCacheLine{64};
/// Sizes from here up are mapped, and are retired in pieces of this size.
constexpr size_t kMappedSize = 512 * 1024;

std::atomic<size_t> large_array_bytes{0};

}  // namespace

ZeroedMemory::ZeroedMemory(size_t size) : size_(size) {
  if (size >= kLargeSize) large_array_bytes += size;
  if (size < kMappedSize) {
    data_ = std::memset(operator new(size, kCacheLine), 0, size);
    return;
  }
  data_ = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (data_ == MAP_FAILED) throw std::bad_alloc();
  count_mapped_memory(static_cast<ptrdiff_t>(size));
}

ZeroedMemory::~ZeroedMemory() {
  if (size_ >= kLargeSize) large_array_bytes -= size_;
  if (size_ < kMappedSize) {
    operator delete(data_, kCacheLine);
    return;
  }
  munmap(data_, size_);
  count_mapped_memory(-static_cast<ptrdiff_t>(size_));
}

size_t ZeroedMemory::large_total() { return large_array_bytes.load(std::memory_order_relaxed); }

void ZeroedMemory::retire_prefix(size_t before, size_t after) {
  const size_t begin = before / kMappedSize * kMappedSize;
  const size_t end = after / kMappedSize * kMappedSize;
  if (begin < end) madvise(static_cast<char*>(data_) + begin, end - begin, MADV_DONTNEED);
}

}  // namespace dunlin
