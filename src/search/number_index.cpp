#include "dunlin/search/number_index.h"

#include <algorithm>
#include <limits>

namespace dunlin::search {
namespace {

constexpr size_t kMaxLeafPairs = 256;
constexpr size_t kRoomStep = 32;

}  // namespace

void NumberIndex::insert(double number, DocId doc) {
  if (leaves_.empty()) leaves_[{-std::numeric_limits<double>::infinity(), kNoDoc}];
  const Pair pair{number, doc};
  std::vector<Pair>& leaf = std::prev(leaves_.upper_bound(pair))->second;
  const auto place = std::ranges::lower_bound(leaf, pair, std::less()) - leaf.begin();
  if (place < std::ssize(leaf) && leaf[place] == pair) return;
  if (leaf.size() == kMaxLeafPairs) {
    // Rising numbers, such as times, leave full leaves behind.
    const auto moved = place == std::ssize(leaf) ? leaf.end() - 1 : leaf.begin() + kMaxLeafPairs / 2;
    room_ += leaves_.try_emplace(*moved, moved, leaf.end()).first->second.capacity();
    leaf.erase(moved, leaf.end());
    resize_room(leaf, leaf.size());
    insert(number, doc);
    return;
  }
  if (leaf.size() == leaf.capacity()) resize_room(leaf, std::min(leaf.size() + kRoomStep, kMaxLeafPairs));
  leaf.insert(leaf.begin() + place, pair);
  ++size_;
}

void NumberIndex::erase(double number, DocId doc) {
  if (leaves_.empty()) return;
  const Pair pair{number, doc};
  const auto node = std::prev(leaves_.upper_bound(pair));
  std::vector<Pair>& leaf = node->second;
  const auto place = std::ranges::lower_bound(leaf, pair, std::less());
  if (place == leaf.end() || *place != pair) return;
  leaf.erase(place);
  if (--size_ == 0) {
    *this = {};
    return;
  }
  if (leaf.capacity() > leaf.size() + 2 * kRoomStep) resize_room(leaf, leaf.size());
  if (node == leaves_.begin()) return;
  std::vector<Pair>& previous = std::prev(node)->second;
  if (!leaf.empty() && previous.size() + leaf.size() > kMaxLeafPairs / 2) return;
  resize_room(previous, previous.size() + leaf.size());
  previous.insert(previous.end(), leaf.begin(), leaf.end());
  room_ -= leaf.capacity();
  leaves_.erase(node);
}

void NumberIndex::for_each_in(const ScoreRange& range, FunctionRef<void(double, DocId)> visit) const {
  if (leaves_.empty()) return;
  const Pair start{range.min.score, range.min.exclusive ? kEnd : kNoDoc};
  for (auto node = std::prev(leaves_.upper_bound(start)); node != leaves_.end(); ++node) {
    const std::vector<Pair>& leaf = node->second;
    for (auto pair = std::ranges::lower_bound(leaf, start, std::less()); pair != leaf.end(); ++pair) {
      if (!range.within_max(pair->number)) return;
      visit(pair->number, pair->doc);
    }
  }
}

size_t NumberIndex::memory_usage() const {
  constexpr size_t kNodeBytes = 80;
  return room_ * sizeof(Pair) + leaves_.size() * kNodeBytes;
}

void NumberIndex::resize_room(std::vector<Pair>& leaf, size_t room) {
  std::vector<Pair> resized;
  resized.reserve(room);
  resized.assign(leaf.begin(), leaf.end());
  room_ += resized.capacity() - leaf.capacity();
  leaf = std::move(resized);
}

}  // namespace dunlin::search
