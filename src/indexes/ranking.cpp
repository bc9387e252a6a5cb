#include "dunlin/indexes/ranking.h"

#include <algorithm>
#include <bit>

#include "dunlin/base/text.h"

namespace dunlin::indexes {
namespace {

using aggregation::Value;
using search::DocId;

/// Keeps the first `capacity` of the items offered, in the order of `before`.
template <class Item, class Before>
class BestOf {
 public:
  BestOf(size_t capacity, Before before) : capacity_(capacity), before_(before) {}

  void offer(Item item) {
    if (heap_.size() == capacity_) {
      if (!before_(item, heap_.front())) return;
      std::ranges::pop_heap(heap_, before_);
      heap_.pop_back();
    }
    heap_.push_back(std::move(item));
    std::ranges::push_heap(heap_, before_);
  }
  /// In order, without the first `skipped`.
  std::span<Item> finish(size_t skipped) {
    std::ranges::sort(heap_, before_);
    return std::span(heap_).subspan(std::min(skipped, heap_.size()));
  }

 private:
  size_t capacity_;
  Before before_;
  /// The last in order is on top.
  std::vector<Item> heap_;
};

/// Adds the two scorers that need more than the index to those of the library.
class HitScorer {
 public:
  HitScorer(const SearchRequest& request, const LiveIndex& index)
      : index_(index),
        payload_(request.payload.value_or("")),
        is_hamming_(equals_ignoring_case(request.query.scorer_name, "HAMMING")),
        is_normalized_(equals_ignoring_case(request.query.scorer_name, "BM25STD.NORM")) {}

  double of(const search::Matches& matches) {
    const double score = is_hamming_ ? payload_likeness(matches.doc()) : matches.score();
    best_ = std::max(best_, score);
    return score;
  }
  /// Call it when all matches have been scored.
  double finish(double score) const { return is_normalized_ && best_ > 0 ? score / best_ : score; }

 private:
  double payload_likeness(DocId doc) const {
    const std::string own = index_.reader().payload_of(index_.entry_of(doc)).value_or("");
    if (own.empty() || own.size() != payload_.size()) return 0;
    double differing = 0;
    for (size_t at = 0; at < own.size(); ++at)
      differing += std::popcount(static_cast<uint8_t>(own[at] ^ payload_[at]));
    return 1 / (1 + differing);
  }

  const LiveIndex& index_;
  std::string_view payload_;
  bool is_hamming_;
  bool is_normalized_;
  double best_ = 0;
};

Result<std::function<Value(DocId)>> sort_keys_of(const search::Matches& matches, const SearchRequest& request,
                                                 const LiveIndex& index) {
  const std::string_view name = *request.sort_by;
  const auto distances = std::ranges::find(matches.distances(), name, &search::Distances::name);
  if (distances != matches.distances().end()) {
    return [distances](DocId doc) {
      const std::optional<double> distance = distances->of(doc);
      return distance ? Value(*distance) : Value();
    };
  }
  const auto place = index.definition().find(name);
  if (!place) return Error::format("Property `{}` not loaded nor in schema", name);
  if (index.definition().fields[*place].is_sortable) {
    return [&index, &is_hidden = request.query.options.is_field_hidden, field = *place](DocId doc) {
      return is_hidden && is_hidden(doc, field) ? Value() : sortable_value(index.index(), field, doc);
    };
  }
  return [&index, field = StoredField(index.definition(), name)](DocId doc) {
    return field.read(index.entry_of(doc), {.expired_before = index.db().expired_before()});
  };
}

Ranking rank_by_score(search::Matches& matches, const SearchRequest& request, HitScorer& scorer) {
  using Scored = std::pair<double, DocId>;
  const auto before = [](Scored a, Scored b) {
    return a.first != b.first ? a.first > b.first : a.second < b.second;
  };
  BestOf<Scored, decltype(before)> best(request.offset + request.count, before);
  Ranking ranking;
  for (; matches.next(); ++ranking.total) {
    if (request.count > 0) best.offer({scorer.of(matches), matches.doc()});
  }
  for (const auto& [score, doc] : best.finish(request.offset))
    ranking.hits.push_back({doc, scorer.finish(score)});
  return ranking;
}

}  // namespace

Value sortable_value(const search::Index& index, size_t field, DocId doc) {
  if (const double* number = index.field(field).sort_numbers.find(doc)) return Value(*number);
  const search::PackedBytes* text = index.field(field).sort_texts.find(doc);
  return text ? Value(text->view()) : Value();
}

Result<Ranking> rank(search::Matches& matches, const SearchRequest& request, const LiveIndex& index) {
  HitScorer scorer(request, index);
  if (!request.sort_by) return rank_by_score(matches, request, scorer);

  const std::function<Value(DocId)> key_of = DUNLIN_TRY(sort_keys_of(matches, request, index));
  // Documents without the field come last in either direction.
  const auto before = [is_descending = request.is_descending](const Hit& a, const Hit& b) {
    if (a.sort_key.is_nothing() != b.sort_key.is_nothing()) return b.sort_key.is_nothing();
    const int order = compare(a.sort_key, b.sort_key);
    if (order == 0) return is_descending ? a.doc > b.doc : a.doc < b.doc;
    return is_descending ? order > 0 : order < 0;
  };
  BestOf<Hit, decltype(before)> best(request.offset + request.count, before);
  Ranking ranking;
  for (; matches.next(); ++ranking.total) {
    if (request.count > 0)
      best.offer({matches.doc(), request.shows_scores ? scorer.of(matches) : 0, key_of(matches.doc())});
  }
  for (Hit& hit : best.finish(request.offset))
    ranking.hits.push_back({hit.doc, scorer.finish(hit.score), std::move(hit.sort_key)});
  return ranking;
}

}  // namespace dunlin::indexes
