#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "dunlin/search/definition.h"
#include "dunlin/search/postings.h"
#include "dunlin/search/scoring.h"
#include "dunlin/search/watchdog.h"

namespace dunlin::search {

/// Walks, in order, through the documents that one part of a query matches. Any change to the index
/// invalidates it. Once its watchdog has fired, what it gives is void.
class Matcher {
 public:
  virtual ~Matcher() = default;

  /// The first match from `target` on, or kEnd. It never moves back.
  DocId seek(DocId target) { return doc_ < target ? doc_ = advance(target) : doc_; }
  DocId doc() const { return doc_; }
  /// About how many documents it matches.
  virtual size_t estimate() const = 0;

  // The rest is about the present document.

  double score(const DocFacts& facts) const { return weight * share(facts); }
  /// Appends where its words stand, in any order.
  virtual void add_positions(std::vector<uint32_t>& /*positions*/) const {}
  virtual void add_terms(std::vector<std::string>& /*terms*/) const {}
  /// The parts of an AND, or those of an OR that match.
  virtual std::vector<const Matcher*> parts() const { return {}; }

  double weight = 1;

 private:
  /// Requires `target > doc()`.
  virtual DocId advance(DocId target) = 0;
  virtual double share(const DocFacts& facts) const = 0;

  DocId doc_ = kNoDoc;
};

using MatcherPtr = std::unique_ptr<Matcher>;

/// What the matchers of a query share. It must outlive them.
struct MatchContext {
  const DocTable& docs;
  Scoring scoring;
  Watchdog& watchdog;
};

struct TermSearch {
  std::string text;
  PostingCursor postings;
  /// What an occurrence adds to the frequency, by text place. Empty if the frequency is always 1.
  std::span<const uint32_t> frequencies;
  bool has_positions = false;
  /// If set, only occurrences in the fields that it gives for the document make a match.
  std::function<TextFields(DocId)> fields;
};

/// Documents in any order, which may repeat, for match_set(). Few are kept as a list, many as a bitmap.
class DocSet {
 public:
  /// All documents will be below `bound`.
  explicit DocSet(size_t bound) : word_count_(bound / 64 + 1) {}

  void add(DocId doc);
  /// Call it after the last add().
  void seal();
  DocId first_from(DocId target);
  /// Counts repeats.
  size_t added() const { return added_; }
  size_t memory_usage() const { return list_.capacity() * sizeof(DocId) + bits_.capacity() * 8; }

 private:
  size_t word_count_;
  std::vector<DocId> list_;
  size_t passed_ = 0;
  std::vector<uint64_t> bits_;
  size_t added_ = 0;
};

MatcherPtr match_nothing();
MatcherPtr match_everything(const MatchContext& context);
MatcherPtr match_term(const MatchContext& context, TermSearch term);
/// Each document gets the same `share`.
MatcherPtr match_set(DocSet docs, double share);
MatcherPtr match_if(const MatchContext& context, MatcherPtr part, std::function<bool(DocId)> accepts);
MatcherPtr match_not(const MatchContext& context, MatcherPtr part);
/// Every document, with the score of `part` where that matches.
MatcherPtr match_optional(const MatchContext& context, MatcherPtr part);

struct Closeness {
  /// How many other words may stand between those of the parts.
  std::optional<uint32_t> slop;
  bool is_in_order = false;
};
MatcherPtr match_all(const MatchContext& context, std::vector<MatcherPtr> parts, Closeness closeness = {});

/// The terms that a pattern expands to stand for one word, so only the first that matches scores.
enum class Scored : uint8_t { kEveryPart, kFirstPart };
MatcherPtr match_any(const MatchContext& context, std::vector<MatcherPtr> parts,
                     Scored scored = Scored::kEveryPart);

/// How far apart the parts of `matcher` stand in the present document; at least 1.
double spread_of(const Matcher& matcher);

}  // namespace dunlin::search
