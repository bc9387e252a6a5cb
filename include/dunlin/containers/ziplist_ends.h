#pragma once

#include <cstddef>
#include <cstdint>

#include "dunlin/base/function_ref.h"
#include "dunlin/containers/ziplist_format.h"

/// Work on a ziplist from either end, shared by small lists and by the nodes of large ones.
namespace dunlin {

enum class ListEnd : uint8_t { kFront, kBack };

/// Returns whether to go on. The element is valid during the call, which must not change the list.
using ListVisitor = FunctionRef<bool(Element)>;

namespace ziplist {

/// Visits `count` entries, at least one, after skipping `skip`; all of them exist. False if `visit` stopped.
inline bool walk(View list, ListEnd from, size_t skip, size_t count, ListVisitor visit) {
  const bool forward = from == ListEnd::kFront;
  Position at = list.position_of(forward ? skip : list.size() - 1 - skip);
  while (visit(list.at(at))) {
    if (--count == 0) return true;
    at = forward ? list.next(at) : list.previous(at);
  }
  return false;
}

/// Where the `count` entries at one end start.
inline Position start_of_end(View list, ListEnd end, size_t count) {
  if (end == ListEnd::kFront) return View::begin();
  return count == 0 ? list.end() : list.position_of(list.size() - count);
}

/// Removes the first `limit` entries that equal `wanted`, each run of them in one move. Returns how many.
template <class Owner>
size_t remove_equal(Owner& owner, Element wanted, ListEnd from, size_t limit) {
  const bool forward = from == ListEnd::kFront;
  size_t removed = 0;
  // The boundary between the entries that have been seen and the rest.
  Position at = start_of_end(owner.view(), from, 0);
  while (removed < limit) {
    const View list = owner.view();
    const Position stop = forward ? list.end() : View::begin();
    Position run_start = at;
    size_t run = 0;
    while (at != stop && removed + run < limit) {
      const Position beyond = forward ? list.next(at) : list.previous(at);
      if (list.at(forward ? at : beyond) == wanted) {
        ++run;
      } else if (run > 0) {
        break;
      } else {
        run_start = beyond;
      }
      at = beyond;
    }
    if (run == 0) break;
    if (forward) at = run_start;
    owner.splice(at, run, {});
    removed += run;
  }
  return removed;
}

}  // namespace ziplist
}  // namespace dunlin
