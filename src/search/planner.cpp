// Turns the tree of a query into matchers over one index.

#include <algorithm>

#include "dunlin/search/matches.h"
#include "dunlin/search/patterns.h"

namespace dunlin::search {
namespace {

class Planner {
 public:
  using Kind = QueryNode::Kind;

  Planner(const Query& query, const Index& index, const MatchOptions& options, const MatchContext& context)
      : query_(query), index_(index), options_(options), context_(context) {}

  Result<QueryPlan> run() && {
    MatcherPtr root = DUNLIN_TRY(plan(query_.root));
    if (options_.among) {
      DocSet docs(index_.docs().bound());
      for (const DocId doc : *options_.among) docs.add(doc);
      std::vector<MatcherPtr> both;
      both.push_back(std::move(root));
      both.push_back(match_set(std::move(docs), 0));
      root = match_all(context_, std::move(both));
    }
    if (options_.is_hidden)
      root = match_if(context_, std::move(root), std::not_fn(std::cref(options_.is_hidden)));
    plan_.root = std::move(root);
    return std::move(plan_);
  }

 private:
  /// About what a matcher of one term takes.
  static constexpr size_t kTermBytes = 320;

  Result<MatcherPtr> plan(const QueryNode& node) {
    if (context_.watchdog.is_up()) return match_nothing();
    MatcherPtr matcher = DUNLIN_TRY(plan_unweighted(node));
    if (bytes_ > kMaxQueryMemory) return Error("The query is too large: it has too many terms or ranges");
    matcher->weight *= node.weight;
    return matcher;
  }

  Result<MatcherPtr> plan_unweighted(const QueryNode& node) {
    switch (node.kind) {
      case Kind::kVoid:
      case Kind::kNothing:
        break;
      case Kind::kEverything:
        return match_everything(context_);
      case Kind::kWord:
      case Kind::kWildcard:
      case Kind::kFuzzy:
        return plan_text(node);
      case Kind::kTags:
        return plan_tags(node);
      case Kind::kRange:
      case Kind::kCircle:
        return plan_numbers(node);
      case Kind::kMissing:
        return plan_missing(node.field);
      case Kind::kVectorRange:
        return plan_vector_range(query_.vector_ranges[node.vector_range]);
      case Kind::kAnd:
        return plan_and(node);
      case Kind::kOr:
        return match_any(context_, DUNLIN_TRY(plan_children(node)));
      case Kind::kNot:
        return plan_not(node);
      case Kind::kOptional:
        return match_optional(context_, DUNLIN_TRY(plan(node.children[0])));
    }
    return match_nothing();
  }

  Result<std::vector<MatcherPtr>> plan_children(const QueryNode& node) {
    std::vector<MatcherPtr> parts;
    parts.reserve(node.children.size());
    for (const QueryNode& child : node.children) parts.push_back(DUNLIN_TRY(plan(child)));
    return parts;
  }

  Result<MatcherPtr> plan_and(const QueryNode& node) {
    const Closeness closeness{.slop = node.slop ? node.slop : options_.closeness.slop,
                              .is_in_order = node.is_in_order || options_.closeness.is_in_order};
    if ((closeness.slop || closeness.is_in_order) && node.children.size() > 1 &&
        !index_.definition().keeps_positions)
      return Error("Phrases, SLOP and INORDER are not supported for an index with NOOFFSETS");
    return match_all(context_, DUNLIN_TRY(plan_children(node)), closeness);
  }

  Result<MatcherPtr> plan_not(const QueryNode& node) {
    const size_t sought = plan_.terms.size();
    MatcherPtr part = DUNLIN_TRY(plan(node.children[0]));
    plan_.terms.resize(sought);
    return match_not(context_, std::move(part));
  }

  Result<MatcherPtr> plan_text(const QueryNode& node) {
    if (!node.text_fields.all() && !index_.definition().keeps_fields)
      return Error("Searching in some fields is not supported for an index with NOFIELDS");
    std::vector<MatcherPtr> parts;
    if (node.kind == Kind::kWord) {
      for (SoughtTerm& term : expand_word(node, index_, options_)) {
        const PostingCursor postings = index_.text().terms(term.kind).find(term.text);
        if (postings.size() > 0) parts.push_back(plan_term(std::move(term), postings));
      }
      return match_any(context_, std::move(parts));
    }
    DUNLIN_TRY(expand(node, index_.text().terms(TermKind::kWord), [&](const TermDictionary::Term& term) {
      parts.push_back(
          plan_term({TermKind::kWord, std::string(term.text()), node.text_fields}, term.postings()));
    }));
    return match_any(context_, std::move(parts), Scored::kFirstPart);
  }

  MatcherPtr plan_term(SoughtTerm term, const PostingCursor& postings) {
    const Definition& definition = index_.definition();
    TermSearch search{.text = term.text, .postings = postings, .has_positions = definition.keeps_positions};
    if (definition.keeps_frequencies) search.frequencies = index_.text().frequencies(term.kind);
    if (options_.is_field_hidden) {
      search.fields = [&definition, &is_hidden = options_.is_field_hidden, fields = term.fields](DocId doc) {
        TextFields visible = fields;
        for (size_t place = 0; place < definition.fields.size(); ++place) {
          const Field& field = definition.fields[place];
          if (field.type == FieldType::kText && is_hidden(doc, place)) visible[field.text_place] = false;
        }
        return visible;
      };
    } else if (!term.fields.all()) {
      search.fields = [fields = term.fields](DocId /*doc*/) { return fields; };
    }
    bytes_ += kTermBytes + 2 * term.text.size();
    plan_.terms.push_back(std::move(term));
    return match_term(context_, std::move(search));
  }

  /// Visits the terms that a kWildcard or kFuzzy node stands for.
  Status expand(const QueryNode& node, const TermDictionary& terms,
                FunctionRef<void(const TermDictionary::Term&)> visit) const {
    if (node.affix_length.value_or(SIZE_MAX) < options_.min_affix_length) return {};
    const bool is_fuzzy = node.kind == Kind::kFuzzy;
    const Wildcard wildcard(is_fuzzy ? "*" : node.text);
    NearWords near(is_fuzzy ? node.text : "", node.max_edits);
    size_t count = 0;
    terms.for_each(wildcard.prefix(), [&](const TermDictionary::Term& term) {
      const std::string_view text = term.text();
      if (is_fuzzy ? !text.empty() && near.is_near(text) : wildcard.matches(text, context_.watchdog)) {
        if (++count > options_.max_expansions) return false;
        visit(term);
      }
      return !context_.watchdog.is_up(1 + text.size() / 16);
    });
    if (count <= options_.max_expansions) return {};
    return Error::format("`{}` matches more than {} terms; narrow it, or raise search-max-prefix-expansions",
                         node.text, options_.max_expansions);
  }

  Result<MatcherPtr> plan_tags(const QueryNode& node) {
    const TermDictionary& tags = index_.field(node.field).tags;
    const auto plan_tag = [this](std::string_view tag, const PostingCursor& postings) {
      bytes_ += kTermBytes + tag.size();
      return match_term(context_, {.text = std::string(tag), .postings = postings});
    };
    std::vector<MatcherPtr> parts;
    for (const QueryNode& child : node.children) {
      if (bytes_ > kMaxQueryMemory) break;
      if (child.kind == Kind::kWord) {
        parts.push_back(plan_tag(child.text, tags.find(child.text)));
        continue;
      }
      std::vector<MatcherPtr> expanded;
      DUNLIN_TRY(expand(child, tags, [&](const TermDictionary::Term& tag) {
        expanded.push_back(plan_tag(tag.text(), tag.postings()));
      }));
      parts.push_back(match_any(context_, std::move(expanded), Scored::kFirstPart));
    }
    return unless_hidden(node.field, match_any(context_, std::move(parts)));
  }

  MatcherPtr plan_numbers(const QueryNode& node) {
    const NumberIndex& numbers = index_.field(node.field).numbers;
    DocSet docs(index_.docs().bound());
    size_t steps = 0;
    if (node.kind == Kind::kRange) {
      numbers.for_each_in(node.range, [&](double /*number*/, DocId doc) { docs.add(doc); });
    } else {
      for (const ScoreRange& cell : node.circle.cover()) {
        numbers.for_each_in(cell, [&](double score, DocId doc) {
          ++steps;
          if (node.circle.reach(geo::point_of(score))) docs.add(doc);
        });
      }
    }
    context_.watchdog.is_up(steps);
    return unless_hidden(node.field, plan_set(std::move(docs)));
  }

  MatcherPtr plan_missing(size_t field) {
    DocSet docs(index_.docs().bound());
    PostingCursor missing(index_.field(field).missing);
    for (DocId doc = missing.seek(1); doc != kEnd; doc = missing.seek(doc + 1)) docs.add(doc);
    if (options_.is_field_hidden) {
      for (DocId doc = index_.docs().next(1); doc != kEnd; doc = index_.docs().next(doc + 1)) {
        if (options_.is_field_hidden(doc, field)) docs.add(doc);
      }
    }
    return plan_set(std::move(docs));
  }

  Result<MatcherPtr> plan_vector_range(const VectorClause& clause) {
    vectors::Found found =
        DUNLIN_TRY(index_.field(clause.field)
                       .vectors->within(clause.blob, clause.radius,
                                        vector_search_of(clause, options_, context_.watchdog)));
    if (found.timed_out) context_.watchdog.fire();
    DocSet docs(index_.docs().bound());
    for (const vectors::Neighbor& neighbor : found.neighbors) docs.add(neighbor.document);
    if (!clause.distance_name.empty()) {
      bytes_ += found.neighbors.size() * sizeof(vectors::Neighbor);
      std::ranges::sort(found.neighbors, {}, &vectors::Neighbor::document);
      plan_.distances.push_back({clause.distance_name, std::move(found.neighbors)});
    }
    return plan_set(std::move(docs));
  }

  MatcherPtr plan_set(DocSet docs) {
    bytes_ += docs.memory_usage();
    context_.watchdog.is_up(docs.added());
    return match_set(std::move(docs), context_.scoring.of_filter());
  }

  MatcherPtr unless_hidden(size_t field, MatcherPtr matcher) const {
    if (!options_.is_field_hidden) return matcher;
    return match_if(context_, std::move(matcher), [field, &is_hidden = options_.is_field_hidden](DocId doc) {
      return !is_hidden(doc, field);
    });
  }

  const Query& query_;
  const Index& index_;
  const MatchOptions& options_;
  const MatchContext& context_;
  QueryPlan plan_;
  size_t bytes_ = 0;
};

}  // namespace

std::vector<SoughtTerm> expand_word(const QueryNode& word, const Index& index, const MatchOptions& options) {
  std::vector<SoughtTerm> terms = {{TermKind::kWord, word.text, word.text_fields}};
  if (word.is_verbatim || options.is_verbatim || word.text.empty()) return terms;
  const Definition& definition = index.definition();

  TextFields stemmed = word.text_fields;
  for (const Field& field : definition.fields) {
    if (field.type == FieldType::kText && !field.is_stemmed) stemmed[field.text_place] = false;
  }
  if ((stemmed & index.text().stemmed_fields()).any()) {
    const std::string stem(
        index.text().stemmers().stem(word.text, options.language.value_or(definition.language)));
    terms.push_back({TermKind::kStem, stem, stemmed});
    if (stem != word.text) terms.push_back({TermKind::kWord, stem, stemmed});
  }
  if (const auto groups = definition.synonyms.find(word.text); groups != definition.synonyms.end()) {
    for (const std::string& group : groups->second)
      terms.push_back({TermKind::kSynonyms, group, word.text_fields});
  }
  return terms;
}

vectors::SearchOptions vector_search_of(const VectorClause& clause, const MatchOptions& options,
                                        const Watchdog& watchdog) {
  vectors::SearchOptions search{
      .budget = watchdog.budget(), .ef_runtime = clause.ef_runtime, .epsilon = clause.epsilon};
  if (options.is_hidden || options.is_field_hidden) {
    search.accept = [&options, field = clause.field](DocId doc) {
      return !(options.is_hidden && options.is_hidden(doc)) &&
             !(options.is_field_hidden && options.is_field_hidden(doc, field));
    };
  }
  return search;
}

Result<QueryPlan> plan_query(const Query& query, const Index& index, const MatchOptions& options,
                             const MatchContext& context) {
  return Planner(query, index, options, context).run();
}

}  // namespace dunlin::search
