#include "dunlin/base/compactor.h"

#include "dunlin/base/allocator.h"

namespace dunlin {

void* Compactor::move(void* block, FunctionRef<void(void*)> redirect) {
  void* copy = allocator::copy_to_denser_slab(block);
  ++(copy ? moved_ : left_);
  if (!copy) return block;
  moved_bytes_ += usable_size(copy);
  redirect(copy);
  allocator::free_uncached(block);
  return copy;
}

}  // namespace dunlin
