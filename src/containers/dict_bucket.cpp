#include "dunlin/containers/dict_bucket.h"

#include <functional>

#include "dunlin/base/compactor.h"
#include "dunlin/base/memory.h"

namespace dunlin {
namespace {

/// The first of the sorted `links` whose tag is `tag` or less; there may be none.
std::span<DictLink>::iterator first_at_most(std::span<DictLink> links, uint16_t tag) {
  return std::ranges::partition_point(links, [tag](DictLink link) { return link.tag() > tag; });
}

}  // namespace

std::span<DictLink> DictBucket::spilled() const {
  const std::span<DictLink> room = spill();
  return {room.begin(), first_at_most(room.subspan(room.size() / 2), 0)};
}

std::span<DictLink> DictBucket::spilled_with(uint16_t tag) const {
  const std::span<DictLink> room = spill();
  const auto first = first_at_most(room, tag);
  return {first, std::find_if(first, room.end(), [tag](DictLink link) { return link.tag() != tag; })};
}

ptrdiff_t DictBucket::add_to_spill(DictLink link) {
  const auto before = static_cast<ptrdiff_t>(heap_bytes());
  if (!has_spill()) {
    auto* pair = static_cast<DictLink*>(allocate(2 * sizeof link));
    pair[0] = links_.back();
    pair[1] = {};
    links_.back() = {pair, 1};
  } else if (spill().back().is_node()) {
    resize_spill(2 * spill().size());
  }
  const std::span<DictLink> room = spill();
  const auto end = first_at_most(room, 0);
  const auto place = first_at_most({room.begin(), end}, link.tag());
  std::move_backward(place, end, end + 1);
  *place = link;
  return static_cast<ptrdiff_t>(heap_bytes()) - before;
}

ptrdiff_t DictBucket::remove_beside_spill(DictLink& link) {
  const auto before = static_cast<ptrdiff_t>(heap_bytes());
  const std::span<DictLink> used = spilled();
  const bool is_in_line = std::ranges::any_of(links_, [&](const DictLink& each) { return &each == &link; });
  if (is_in_line) {
    link = used.back();
  } else {
    std::move(&link + 1, used.data() + used.size(), &link);
  }
  used.back() = {};

  const size_t left = used.size() - 1;
  if (left == 1) {
    const Block<DictLink> block(used.data());
    links_.back() = *block;
  } else if (std::has_single_bit(left)) {
    resize_spill(left);
  }
  return static_cast<ptrdiff_t>(heap_bytes()) - before;
}

void DictBucket::resize_spill(size_t capacity) {
  const size_t kept = std::min(spill().size(), capacity);
  links_.back() = {reallocate(spill().data(), capacity * sizeof(DictLink)),
                   static_cast<uint16_t>(std::countr_zero(capacity))};
  std::ranges::fill(spill().subspan(kept), DictLink{});
}

ptrdiff_t DictBucket::clear() {
  const auto before = static_cast<ptrdiff_t>(heap_bytes());
  if (has_spill()) FreeBlock()(spill().data());
  links_ = {};
  return -before;
}

void DictBucket::compact(Compactor& compactor) {
  if (has_spill()) links_.back().point_to(compactor.move(spill().data()));
}

bool DictBucket::is_well_formed() const {
  if (!has_spill()) return std::ranges::is_partitioned(links_, &DictLink::is_node);
  const std::span<DictLink> room = spill();
  return std::all_of(links_.begin(), links_.end() - 1, std::mem_fn(&DictLink::is_node)) &&
         std::ranges::is_sorted(room, std::greater(), &DictLink::tag) && room[room.size() / 2].is_node();
}

}  // namespace dunlin
