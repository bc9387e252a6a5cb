#pragma once

#include <cstddef>
#include <string>

/// The allocator's figures, and its way of handing memory back. The sanitizer's allocator has neither.
namespace dunlin::allocator {

struct Stats {
  size_t allocated = 0;
  /// The pages that hold any of that.
  size_t active = 0;
  /// Those, the free pages that the system has not got back, and the allocator's own.
  size_t resident = 0;
  /// Free pages that the system may take when it needs them.
  size_t muzzy = 0;
};
Stats stats();
/// The allocator's own account, for people to read.
std::string report();

/// If `block` lies in a thinly used slab: a copy of it where the allocator is filling one, with `block` left
/// for free_uncached(). Otherwise null.
void* copy_to_denser_slab(const void* block);
/// Frees past the thread's cache, which would hand the same place out again.
void free_uncached(void* block);

/// As allocate(), from slabs that hold only such blocks. It is for those that live long and cannot be moved:
/// among values, each would keep a slab in use after its neighbours have gone.
void* allocate_apart(size_t size);
/// The base of a class whose objects are such blocks.
struct AllocatedApart {
  static void* operator new(size_t size) { return allocate_apart(size); }
  static void operator delete(void* block) { free_uncached(block); }
};

/// From now on a slab or block of up to 32 KiB gets its pages in one call, which costs a third less than
/// a fault for each. Does nothing unless the system overcommits memory.
void prefault_slabs();

/// Gives up the free blocks that this thread keeps at hand, each of which may pin a whole slab.
void flush_thread_cache();
/// Hands all free pages back now. It takes time in proportion to them.
void purge();
/// Whether a thread hands free pages back within a few seconds. Without it only further allocations do.
void set_background_purging(bool on);

}  // namespace dunlin::allocator
