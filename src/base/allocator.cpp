#include "dunlin/base/allocator.h"

#include <fmt/format.h>
#include <sys/mman.h>

#include <array>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <optional>
#include <thread>
#include <tuple>

#include "dunlin/base/log.h"
#include "dunlin/base/memory.h"

#ifndef DUNLIN_SANITIZE
#include <jemalloc/jemalloc.h>
#endif

namespace dunlin::allocator {

#ifdef DUNLIN_SANITIZE
Stats stats() { return {.allocated = used_memory(), .active = used_memory(), .resident = resident_memory()}; }
std::string report() { return "Stats not supported for the current allocator"; }
void* copy_to_denser_slab(const void* /*block*/) { return nullptr; }
void free_uncached(void* block) { FreeBlock()(block); }
void* allocate_apart(size_t size) { return allocate(size); }
void prefault_slabs() {}
void flush_thread_cache() {}
void purge() {}
void set_background_purging(bool /*on*/) {}
#else
namespace {

size_t read_figure(const std::string& name) {
  size_t figure = 0;
  size_t size = sizeof figure;
  // A jemalloc that was built without statistics has none to give.
  return mallctl(name.c_str(), &figure, &size, nullptr, 0) == 0 ? figure : 0;
}

void refresh_figures() {
  uint64_t epoch = 1;
  std::ignore = mallctl("epoch", nullptr, nullptr, &epoch, sizeof epoch);  // or the figures stay old
}

size_t read_page_bytes(std::string_view kind) {
  return read_figure(fmt::format("stats.arenas.{}.{}", MALLCTL_ARENAS_ALL, kind)) *
         read_figure("arenas.page");
}

/// Where it does not, or will not say, jemalloc maps pages without access and must really commit them.
bool system_overcommits() {
  const int mode = std::ifstream("/proc/sys/vm/overcommit_memory").get();
  return mode == '0' || mode == '1';
}

// jemalloc tells of the pages that it takes into use only if they count as not committed. So these hooks
// leave new and purged pages marked that way, although they are writable.
extent_hooks_t* usual_hooks = nullptr;
constexpr bool kHookSucceeded = false;
/// With larger pages most slabs are a single one, and the hooks would gain nothing.
constexpr size_t kPageForPrefaulting = 4096;

void* map_uncommitted(extent_hooks_t* /*hooks*/, void* address, size_t size, size_t alignment, bool* zeroed,
                      bool* /*committed*/, unsigned arena) {
  bool usable = true;
  void* pages = usual_hooks->alloc(usual_hooks, address, size, alignment, zeroed, &usable, arena);
  return pages != nullptr && usable ? pages : nullptr;
}

bool commit_pages(extent_hooks_t* /*hooks*/, void* pages, size_t /*size*/, size_t offset, size_t length,
                  unsigned /*arena*/) {
  constexpr size_t kLargestSlab = 32 * 1024;  // a larger block may never be written whole
  // Above this size it may be one block instead of a slab, and then its last page is padding.
  constexpr size_t kSurelyASlab = 16 * 1024;
  // If this is refused, as before Linux 5.14, each page comes with its first write.
  if (length <= kLargestSlab)
    std::ignore = madvise(static_cast<char*>(pages) + offset,
                          length > kSurelyASlab ? length - kPageForPrefaulting : length, MADV_POPULATE_WRITE);
  return kHookSucceeded;
}

// The usual hook allows every merge too. But on a thread that has only ever freed, it first sets up that
// thread's cache, which needs the lock that its caller holds.
bool allow_merge(extent_hooks_t* /*hooks*/, void* /*first*/, size_t /*first_size*/, void* /*second*/,
                 size_t /*second_size*/, bool /*committed*/, unsigned /*arena*/) {
  return kHookSucceeded;
}

}  // namespace

void prefault_slabs() {
  static extent_hooks_t hooks;
  size_t size = sizeof(extent_hooks_t*);
  if (usual_hooks || read_figure("arenas.page") != kPageForPrefaulting || !system_overcommits() ||
      mallctl("arena.0.extent_hooks", static_cast<void*>(&usual_hooks), &size, nullptr, 0) != 0)
    return;
  hooks = *usual_hooks;
  hooks.alloc = map_uncommitted;
  hooks.commit = commit_pages;
  hooks.merge = allow_merge;
  hooks.decommit = usual_hooks->purge_forced;
  extent_hooks_t* address = &hooks;
  // If this fails, the usual hooks stay, which are only slower.
  std::ignore = mallctl("arena.0.extent_hooks", nullptr, nullptr, static_cast<void*>(&address), size);
}

Stats stats() {
  refresh_figures();
  return {.allocated = read_figure("stats.allocated"),
          .active = read_figure("stats.active"),
          .resident = read_figure("stats.resident"),
          .muzzy = read_page_bytes("pmuzzy")};
}

std::string report() {
  std::string text;
  malloc_stats_print([](void* out, const char* part) { *static_cast<std::string*>(out) += part; }, &text,
                     nullptr);
  return text;
}

void* copy_to_denser_slab(const void* block) {
  static const auto query = [] {
    std::array<size_t, 3> path{};
    size_t length = path.size();
    const bool exists = mallctlnametomib("experimental.utilization.query", path.data(), &length) == 0;
    return exists ? std::optional(path) : std::nullopt;
  }();
  if (!query) return nullptr;
  struct {
    const char* filling;
    size_t free, slots, bytes, bin_free, bin_slots;
  } slab{};
  size_t size = sizeof slab;
  if (mallctlbymib(query->data(), query->size(), &slab, &size, static_cast<void*>(&block), sizeof(void*)) !=
      0)
    return nullptr;
  const bool is_filling =
      reinterpret_cast<uintptr_t>(block) - reinterpret_cast<uintptr_t>(slab.filling) < slab.bytes;
  if (is_filling || slab.free * 8 < slab.slots) return nullptr;
  void* copy = mallocx(usable_size(block), MALLOCX_TCACHE_NONE);
  return copy ? std::memcpy(copy, block, usable_size(block)) : nullptr;
}

void free_uncached(void* block) { dallocx(block, MALLOCX_TCACHE_NONE); }

void* allocate_apart(size_t size) {
  static const std::optional<unsigned> arena = [] {
    unsigned index = 0;
    size_t length = sizeof index;
    return mallctl("arenas.create", &index, &length, nullptr, 0) == 0 ? std::optional(index) : std::nullopt;
  }();
  void* block = arena ? mallocx(size, MALLOCX_ARENA(*arena) | MALLOCX_TCACHE_NONE) : nullptr;
  return block ? block : allocate(size);
}

// It fails only if the thread has no cache.
void flush_thread_cache() { std::ignore = mallctl("thread.tcache.flush", nullptr, nullptr, nullptr, 0); }

// jemalloc does nothing while another thread is purging, so this looks at what is left and asks again.
void purge() {
  constexpr int kMaxTries = 50;
  constexpr size_t kLittle = 4 << 20;
  flush_thread_cache();
  for (int tries = 0; tries < kMaxTries; ++tries) {
    if (mallctl(fmt::format("arena.{}.purge", MALLCTL_ARENAS_ALL).c_str(), nullptr, nullptr, nullptr, 0) != 0)
      return;
    refresh_figures();
    if (read_page_bytes("pdirty") < kLittle) return;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

void set_background_purging(bool on) {
  if (mallctl("background_thread", nullptr, nullptr, &on, sizeof on) != 0 && on)
    log::warning(
        "jemalloc-bg-thread has no effect, since its thread did not start: an idle server keeps freed "
        "memory");
}
#endif

}  // namespace dunlin::allocator
