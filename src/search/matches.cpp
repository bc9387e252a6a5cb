#include "dunlin/search/matches.h"

#include <algorithm>
#include <cmath>
#include <ranges>

namespace dunlin::search {

std::optional<double> Distances::of(DocId doc) const {
  const auto found = std::ranges::lower_bound(neighbors, doc, {}, &vectors::Neighbor::document);
  if (found == neighbors.end() || found->document != doc) return std::nullopt;
  return found->distance;
}

Result<Matches> Matches::find(const Query& query, const Index& index, const MatchOptions& options,
                              Watchdog& watchdog) {
  Matches matches;
  matches.context_ = std::make_unique<MatchContext>(MatchContext{
      index.docs(), Scoring(options.scorer, index.docs().size(), index.text().total_length()), watchdog});
  matches.plan_ = DUNLIN_TRY(plan_query(query, index, options, *matches.context_));
  if (query.nearest) {
    const bool is_filtered = query.root.kind != QueryNode::Kind::kEverything || options.among;
    DUNLIN_TRY(matches.keep_nearest(*query.nearest, is_filtered, index, options));
  }
  return matches;
}

bool Matches::next() {
  if (nearest_) {
    if (nearest_->empty()) return false;
    std::tie(doc_, nearest_score_) = nearest_->back();
    nearest_->pop_back();
    return true;
  }
  doc_ = plan_.root->seek(doc_ + 1);
  return doc_ != kEnd && !context_->watchdog.is_up();
}

double Matches::score() const {
  if (nearest_) return nearest_score_;
  const DocFacts& facts = context_->docs.facts(doc_);
  const double score = context_->scoring.finish(plan_.root->score(facts), facts, context_->docs.score(doc_));
  if (std::isnan(score)) return 0;  // An infinite weight met a zero.
  return context_->scoring.rewards_closeness() ? score / spread_of(*plan_.root) : score;
}

std::vector<std::string> Matches::matched_terms() const {
  std::vector<std::string> terms;
  if (!nearest_) plan_.root->add_terms(terms);
  return terms;
}

Status Matches::keep_nearest(const VectorClause& clause, bool is_filtered, const Index& index,
                             const MatchOptions& options) {
  vectors::SearchOptions search = vector_search_of(clause, options, context_->watchdog);
  std::vector<DocId> passed;
  std::vector<double> scores;
  if (is_filtered) {
    while (next()) {
      passed.push_back(doc_);
      if (options.needs_scores) scores.push_back(score());
    }
    search.among = passed;
  }
  vectors::Found found =
      DUNLIN_TRY(index.field(clause.field).vectors->nearest(clause.blob, clause.count, search));
  if (found.timed_out) context_->watchdog.fire();

  std::ranges::sort(found.neighbors, {}, &vectors::Neighbor::document);
  nearest_.emplace();
  for (const vectors::Neighbor& neighbor : found.neighbors | std::views::reverse) {
    const auto place = std::ranges::lower_bound(passed, neighbor.document) - passed.begin();
    nearest_->emplace_back(neighbor.document, scores.empty() ? 0 : scores[place]);
  }
  plan_.distances.push_back({clause.distance_name, std::move(found.neighbors)});
  return {};
}

}  // namespace dunlin::search
