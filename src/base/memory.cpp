#include "dunlin/base/memory.h"

#include <malloc.h>
#include <unistd.h>

#include <atomic>
#include <bit>
#include <cstdint>
#include <fstream>

#include "dunlin/base/allocator.h"
#include "dunlin/base/log.h"

#ifdef DUNLIN_SANITIZE
// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming): the sanitizer's own name
extern "C" size_t __sanitizer_get_current_allocated_bytes();
#else
#include <jemalloc/jemalloc.h>

// Read by jemalloc at start-up.
// - Free pages go back to the system in half a second instead of ten, which keeps RSS near `maxmemory`.
// - Its default slabs are one page, whose bookkeeping adds 3% to small keys. List nodes of 8 KiB get their
//   pages four at a time. That is for x86-64, whose pages are always 4 KiB. Elsewhere jemalloc is built for
//   the largest page that a kernel may have, and one of those is slab enough.
// - Freed slabs of that size merge into long runs. By default no run is split for a request of less than a
//   64th of it, so what is built after a large free would take new pages while the old ones are resident.
const char* malloc_conf =
    "narenas:1,dirty_decay_ms:500,lg_extent_max_active_fit:63"
#ifdef __x86_64__
    ",slab_sizes:16-16:2|32-32:4|48-48:6|64-64:8|128-128:8|256-256:8|512-512:8|8192-8192:8"
#endif
    ;
#endif

namespace dunlin {
namespace {

/// Mapped memory, plus what each thread had allocated when it last published.
std::atomic<int64_t> published_bytes{0};

[[noreturn]] void out_of_memory(size_t size) {
  log::warning("Out of memory: the system refused {} bytes", size);
  std::abort();
}

#ifdef DUNLIN_SANITIZE
void* try_allocate(size_t size) { return std::malloc(size); }
void* try_reallocate(void* block, size_t size) { return std::realloc(block, size); }
#else
// jemalloc gives a larger block pages of its own and starts it at a random cache line, so that it touches
// one page more: a quarter more for 16 kB. Only asking for alignment stops that in version 5.3.0.
constexpr size_t kAlwaysInASlab = 14 * 1024;

/// Slabs hold sizes of up to three and a half of jemalloc's pages, which may be larger than the system's.
int flags_for_large(size_t size) {
  static const size_t page = [] {
    size_t bytes = 0;
    size_t length = sizeof bytes;
    return mallctl("arenas.page", &bytes, &length, nullptr, 0) == 0 ? bytes
                                                                    : static_cast<size_t>(getpagesize());
  }();
  return size > page * 7 / 2 ? MALLOCX_LG_ALIGN(std::countr_zero(page)) : 0;
}

void* try_allocate(size_t size) {
  return size > kAlwaysInASlab ? mallocx(size, flags_for_large(size)) : std::malloc(size);
}

void* try_reallocate(void* block, size_t size) {
  if (block == nullptr) return try_allocate(size);
  return size > kAlwaysInASlab ? rallocx(block, size, flags_for_large(size)) : std::realloc(block, size);
}

/// jemalloc counts every malloc and free of a thread anyway; reading its counters costs nothing per call.
class ThreadMemory {
 public:
  int64_t unpublished() const { return static_cast<int64_t>(*allocated_ - *freed_) - published_; }

  void publish() {
    const int64_t change = unpublished();
    published_bytes += change;
    published_ += change;
  }

 private:
  static const volatile uint64_t* counter(const char* name) {
    uint64_t* address = nullptr;
    size_t size = sizeof(uint64_t*);
    if (mallctl(name, static_cast<void*>(&address), &size, nullptr, 0) != 0) {
      log::warning("This build of jemalloc keeps no statistics, so memory cannot be counted");
      std::abort();
    }
    return address;
  }

  const volatile uint64_t* allocated_ = counter("thread.allocatedp");
  const volatile uint64_t* freed_ = counter("thread.deallocatedp");
  int64_t published_ = 0;
};

thread_local ThreadMemory thread_memory;
#endif

}  // namespace

void* allocate(size_t size) {
  void* block = try_allocate(size);
  if (block == nullptr) out_of_memory(size);
  return block;
}

void* reallocate(void* block, size_t size) {
  void* moved = try_reallocate(block, size);
  if (moved == nullptr) out_of_memory(size);
  return moved;
}

size_t usable_size(const void* block) { return malloc_usable_size(const_cast<void*>(block)); }

void count_mapped_memory(ptrdiff_t bytes) { published_bytes += bytes; }

#ifdef DUNLIN_SANITIZE
size_t size_class(size_t size) { return size; }
size_t used_memory() { return __sanitizer_get_current_allocated_bytes() + published_bytes; }
void publish_thread_memory() {}
std::string_view allocator_name() { return "libc"; }
#else
size_t size_class(size_t size) { return size == 0 ? 0 : nallocx(size, 0); }

size_t used_memory() { return published_bytes.load(std::memory_order_relaxed) + thread_memory.unpublished(); }

void publish_thread_memory() {
  thread_memory.publish();
  allocator::flush_thread_cache();  // the thread may now sleep for good
}

std::string_view allocator_name() {
  static const std::string name = fmt::format("jemalloc-{}.{}.{}", JEMALLOC_VERSION_MAJOR,
                                              JEMALLOC_VERSION_MINOR, JEMALLOC_VERSION_BUGFIX);
  return name;
}
#endif

size_t resident_memory() {
  size_t virtual_pages = 0;
  size_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> virtual_pages >> resident_pages;
  return resident_pages * sysconf(_SC_PAGESIZE);
}

size_t system_memory() { return sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE); }

}  // namespace dunlin
