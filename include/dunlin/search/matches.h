#pragma once

#include <functional>
#include <memory>

#include "dunlin/search/index.h"
#include "dunlin/search/matcher.h"
#include "dunlin/search/query.h"

namespace dunlin::search {

/// Of the posting cursors and sets of documents that one query holds.
inline constexpr size_t kMaxQueryMemory = size_t{256} << 20;

struct MatchOptions {
  Scorer scorer = Scorer::kBm25Std;
  /// False lets a KNN query skip the scores of its filter.
  bool needs_scores = true;
  bool is_verbatim = false;
  /// In place of the index's own.
  std::optional<Language> language;
  /// For each AND that sets none.
  Closeness closeness;
  /// If set, only these documents can match.
  std::optional<std::vector<DocId>> among;
  /// The terms that one pattern or fuzzy word may stand for.
  size_t max_expansions = SIZE_MAX;
  /// A prefix, suffix or infix with fewer characters matches nothing.
  size_t min_affix_length = 2;
  /// If set, these tell what has expired but is still in the index.
  std::function<bool(DocId)> is_hidden;
  std::function<bool(DocId, size_t field)> is_field_hidden;
};

/// A term that a query looks for, outside any negation.
struct SoughtTerm {
  TermKind kind;
  std::string text;
  TextFields fields;
};

/// The terms that a kWord node stands for: itself, and unless it is verbatim its stem and its synonyms.
std::vector<SoughtTerm> expand_word(const QueryNode& word, const Index& index, const MatchOptions& options);

/// The distances that a vector clause found, under the name that it gave them.
struct Distances {
  std::optional<double> of(DocId doc) const;

  std::string name;
  /// By document.
  std::vector<vectors::Neighbor> neighbors;
};

/// What the planner makes of a query's tree.
struct QueryPlan {
  MatcherPtr root;
  std::vector<SoughtTerm> terms;
  std::vector<Distances> distances;
};
Result<QueryPlan> plan_query(const Query& query, const Index& index, const MatchOptions& options,
                             const MatchContext& context);
/// How a vector clause is to be searched, among the documents that are not hidden.
vectors::SearchOptions vector_search_of(const VectorClause& clause, const MatchOptions& options,
                                        const Watchdog& watchdog);

/// The documents that a query matches, by rising number. Any change to the index invalidates it.
class Matches {
 public:
  /// `index`, `options` and `watchdog` must outlive it.
  static Result<Matches> find(const Query& query, const Index& index, const MatchOptions& options,
                              Watchdog& watchdog);

  /// False at the end, and once the watchdog has fired.
  bool next();
  DocId doc() const { return doc_; }
  double score() const;
  std::vector<std::string> matched_terms() const;

  const std::vector<SoughtTerm>& terms() const { return plan_.terms; }
  const std::vector<Distances>& distances() const { return plan_.distances; }

 private:
  Matches() = default;
  Status keep_nearest(const VectorClause& clause, bool is_filtered, const Index& index,
                      const MatchOptions& options);

  std::unique_ptr<MatchContext> context_;
  QueryPlan plan_;
  DocId doc_ = kNoDoc;
  /// What a KNN clause left, the last first.
  std::optional<std::vector<std::pair<DocId, double>>> nearest_;
  double nearest_score_ = 0;
};

/// The tree of a query, as FT.EXPLAIN shows it.
std::string explain(const Query& query, const Index& index, const MatchOptions& options);

}  // namespace dunlin::search
