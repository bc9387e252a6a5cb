#include "dunlin/base/zeroed_array.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <new>
#include <tuple>

#include "dunlin/base/memory.h"

namespace dunlin {
namespace {

constexpr std::align_val_t kCacheLine{64};
/// Asking for several pages in one call costs a third less than a fault for each.
constexpr size_t kWarmingPiece = 16 * 1024;

std::atomic<size_t> large_array_bytes{0};

}  // namespace

ZeroedMemory::ZeroedMemory(size_t size) : size_(size) {
  if (size >= kLargeSize) large_array_bytes += size;
  if (!is_mapped()) {
    data_ = std::memset(operator new(size, kCacheLine), 0, size);
    return;
  }
  data_ = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (data_ == MAP_FAILED) throw std::bad_alloc();
  count_mapped_memory(static_cast<ptrdiff_t>(size));
}

ZeroedMemory::~ZeroedMemory() {
  if (size_ >= kLargeSize) large_array_bytes -= size_;
  if (!is_mapped()) {
    operator delete(data_, kCacheLine);
    return;
  }
  // At the limit on mappings, one that has merged with its neighbours cannot be cut out. Its pages can go.
  if (munmap(data_, size_) != 0) std::ignore = madvise(data_, size_, MADV_DONTNEED);
  count_mapped_memory(-static_cast<ptrdiff_t>(size_));
}

size_t ZeroedMemory::large_total() { return large_array_bytes.load(std::memory_order_relaxed); }

void ZeroedMemory::warm_prefix(size_t before, size_t after) {
  if (!is_mapped()) return;
  const auto page = static_cast<size_t>(getpagesize());
  const size_t piece = std::max(kWarmingPiece, page);
  const size_t begin = before & ~(piece - 1);
  const size_t end = std::min(after & ~(piece - 1), size_);
  if (begin >= end) return;
  char* const bytes = static_cast<char*>(data_);
  std::ignore = madvise(bytes + begin, end - begin, MADV_POPULATE_WRITE);
  // Linux before 5.14 refuses that, and a hypervisor may still wait for the first write.
  for (size_t at = begin; at < end; at += page) *static_cast<volatile char*>(bytes + at) = 0;
}

void ZeroedMemory::retire_prefix(size_t before, size_t after) {
  const size_t begin = before / kMappedSize * kMappedSize;
  const size_t end = std::min(after, size_) / kMappedSize * kMappedSize;
  // If this is refused, as for locked memory, the pages go with the whole array.
  if (begin < end) std::ignore = madvise(static_cast<char*>(data_) + begin, end - begin, MADV_DONTNEED);
}

}  // namespace dunlin
