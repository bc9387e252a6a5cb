// AND and OR, and how close together their words stand.

#include <algorithm>
#include <cmath>

#include "dunlin/search/matcher.h"

namespace dunlin::search {
namespace {

using Positions = std::vector<uint32_t>;

void read_positions(const Matcher& matcher, Positions& positions) {
  positions.clear();
  matcher.add_positions(positions);
  if (!std::ranges::is_sorted(positions)) std::ranges::sort(positions);
}

/// Whether one position of each list, rising from list to list, fits within `width` words.
bool fit_in_order(std::span<const Positions> lists, uint64_t width, Watchdog& watchdog) {
  for (const uint32_t first : lists[0]) {
    uint32_t last = first;
    for (const Positions& list : lists.subspan(1)) {
      const auto next = std::ranges::upper_bound(list, last);
      if (next == list.end()) return false;
      last = *next;
    }
    if (last - first < width) return true;
    if (watchdog.is_up(lists.size())) break;
  }
  return false;
}

/// The same in any order. The window slides by giving up its first position.
bool fit_in_any_order(std::span<const Positions> lists, uint64_t width, Watchdog& watchdog) {
  std::vector<std::span<const uint32_t>> ahead(lists.begin(), lists.end());
  while (!watchdog.is_up(lists.size())) {
    const auto [first, last] = std::ranges::minmax_element(ahead, {}, [](auto list) { return list[0]; });
    if (last->front() - first->front() < width) return true;
    *first = first->subspan(1);
    if (first->empty()) break;
  }
  return false;
}

uint32_t smallest_gap(const Positions& a, const Positions& b) {
  uint32_t gap = UINT32_MAX;
  for (auto left = a.begin(), right = b.begin(); left != a.end() && right != b.end();) {
    gap = std::min(gap, std::max(*left, *right) - std::min(*left, *right));
    ++(*left < *right ? left : right);
  }
  return gap;
}

class AndMatcher final : public Matcher {
 public:
  AndMatcher(const MatchContext& context, std::vector<MatcherPtr> parts, Closeness closeness)
      : context_(context), parts_(std::move(parts)), closeness_(closeness) {
    for (const MatcherPtr& part : parts_) rarest_first_.emplace_back(part->estimate(), part.get());
    std::ranges::sort(rarest_first_, {}, [](const auto& each) { return each.first; });
  }

  size_t estimate() const override { return rarest_first_[0].first; }
  void add_positions(Positions& positions) const override {
    for (const MatcherPtr& part : parts_) part->add_positions(positions);
  }
  void add_terms(std::vector<std::string>& terms) const override {
    for (const MatcherPtr& part : parts_) part->add_terms(terms);
  }
  std::vector<const Matcher*> parts() const override {
    std::vector<const Matcher*> all(parts_.size());
    std::ranges::transform(parts_, all.begin(), &MatcherPtr::get);
    return all;
  }

 private:
  /// The rarest part proposes a document, and any other that lacks it proposes the next.
  DocId advance(DocId target) override {
    while (!context_.watchdog.is_up(parts_.size())) {
      target = rarest_first_[0].second->seek(target);
      DocId found = target;
      for (size_t index = 1; index < parts_.size() && found == target && found != kEnd; ++index)
        found = rarest_first_[index].second->seek(target);
      if (found == kEnd || (found == target && is_close_enough())) return found;
      target = std::max(found, target + 1);
    }
    return kEnd;
  }

  double share(const DocFacts& facts) const override {
    double sum = 0;
    for (const MatcherPtr& part : parts_) sum += part->score(facts);
    return sum;
  }

  /// Parts without words, such as ranges, do not count.
  bool is_close_enough() {
    if (!closeness_.slop && !closeness_.is_in_order) return true;
    positions_.resize(parts_.size());
    size_t count = 0;
    for (const MatcherPtr& part : parts_) {
      read_positions(*part, positions_[count]);
      if (!positions_[count].empty()) ++count;
    }
    if (count < 2) return true;
    const auto fit = closeness_.is_in_order ? fit_in_order : fit_in_any_order;
    return fit(std::span(positions_).first(count), count + closeness_.slop.value_or(UINT32_MAX),
               context_.watchdog);
  }

  const MatchContext& context_;
  std::vector<MatcherPtr> parts_;
  std::vector<std::pair<size_t, Matcher*>> rarest_first_;
  Closeness closeness_;
  std::vector<Positions> positions_;
};

class OrMatcher final : public Matcher {
 public:
  OrMatcher(const MatchContext& context, std::vector<MatcherPtr> parts, Scored scored)
      : context_(context), parts_(std::move(parts)), scored_(scored) {
    for (uint32_t index = 0; index < parts_.size(); ++index) {
      matching_.push_back(index);
      estimate_ += parts_[index]->estimate();
    }
  }

  size_t estimate() const override { return estimate_; }
  void add_positions(Positions& positions) const override {
    for (const uint32_t index : matching_) parts_[index]->add_positions(positions);
  }
  void add_terms(std::vector<std::string>& terms) const override {
    for (const uint32_t index : matching_) parts_[index]->add_terms(terms);
  }
  std::vector<const Matcher*> parts() const override {
    std::vector<const Matcher*> scored;
    for (const uint32_t index : scored_parts()) scored.push_back(parts_[index].get());
    return scored;
  }

 private:
  /// Up to so many parts, asking each is quicker than keeping a heap.
  static constexpr size_t kFewParts = 6;

  DocId advance(DocId target) override {
    return parts_.size() <= kFewParts ? advance_each(target) : advance_by_heap(target);
  }

  DocId advance_each(DocId target) {
    DocId first = kEnd;
    for (const MatcherPtr& part : parts_) first = std::min(first, part->seek(target));
    matching_.clear();
    for (uint32_t index = 0; index < parts_.size(); ++index) {
      if (parts_[index]->doc() == first) matching_.push_back(index);
    }
    return first;
  }

  DocId advance_by_heap(DocId target) {
    for (const uint32_t index : matching_) put_back(index, target);
    matching_.clear();
    while (!waiting_.empty() && first_waiting() < target) put_back(take_first(), target);
    if (waiting_.empty() || context_.watchdog.has_fired()) return kEnd;
    const DocId first = first_waiting();
    while (!waiting_.empty() && first_waiting() == first) matching_.push_back(take_first());
    return first;
  }

  DocId first_waiting() const { return static_cast<DocId>(waiting_.front() >> 32); }
  uint32_t take_first() {
    std::ranges::pop_heap(waiting_, std::greater());
    const auto index = static_cast<uint32_t>(waiting_.back());
    waiting_.pop_back();
    return index;
  }
  void put_back(uint32_t index, DocId target) {
    const DocId doc = context_.watchdog.is_up() ? kEnd : parts_[index]->seek(target);
    if (doc == kEnd) return;
    waiting_.push_back(uint64_t{doc} << 32 | index);
    std::ranges::push_heap(waiting_, std::greater());
  }

  std::span<const uint32_t> scored_parts() const {
    return std::span(matching_).first(scored_ == Scored::kFirstPart ? 1 : matching_.size());
  }
  double share(const DocFacts& facts) const override {
    double total = 0;
    for (const uint32_t index : scored_parts()) {
      const double score = parts_[index]->score(facts);
      total = context_.scoring.takes_best() ? std::max(total, score) : total + score;
    }
    return total;
  }

  const MatchContext& context_;
  std::vector<MatcherPtr> parts_;
  Scored scored_;
  size_t estimate_ = 0;
  /// The parts that are at the present document, in order.
  std::vector<uint32_t> matching_;
  /// A heap of the others: each one's document above its index.
  std::vector<uint64_t> waiting_;
};

}  // namespace

MatcherPtr match_all(const MatchContext& context, std::vector<MatcherPtr> parts, Closeness closeness) {
  if (parts.empty()) return match_nothing();
  if (parts.size() == 1) return std::move(parts[0]);
  return std::make_unique<AndMatcher>(context, std::move(parts), closeness);
}

MatcherPtr match_any(const MatchContext& context, std::vector<MatcherPtr> parts, Scored scored) {
  if (parts.empty()) return match_nothing();
  if (parts.size() == 1) return std::move(parts[0]);
  return std::make_unique<OrMatcher>(context, std::move(parts), scored);
}

double spread_of(const Matcher& matcher) {
  const std::vector<const Matcher*> parts = matcher.parts();
  if (parts.size() < 2) return 1;
  double squares = 0;
  Positions previous;
  Positions present;
  for (const Matcher* part : parts) {
    read_positions(*part, present);
    if (present.empty()) continue;
    if (!previous.empty()) squares += std::pow(smallest_gap(previous, present), 2);
    previous.swap(present);
  }
  return squares > 0 ? std::floor(std::sqrt(squares)) : static_cast<double>(parts.size() - 1);
}

}  // namespace dunlin::search
