// The matchers that read the index, and those that wrap one other.

#include <algorithm>
#include <bit>

#include "dunlin/search/matcher.h"

namespace dunlin::search {
namespace {

class EverythingMatcher final : public Matcher {
 public:
  explicit EverythingMatcher(const MatchContext& context) : context_(context) {}
  size_t estimate() const override { return context_.docs.size(); }

 private:
  DocId advance(DocId target) override { return context_.docs.next(target); }
  double share(const DocFacts& facts) const override { return context_.scoring.of_term(1, 1, facts); }

  const MatchContext& context_;
};

class TermMatcher final : public Matcher {
 public:
  TermMatcher(const MatchContext& context, TermSearch term)
      : context_(context), term_(std::move(term)), rarity_(context.scoring.rarity(term_.postings.size())) {}

  size_t estimate() const override { return term_.postings.size(); }
  void add_positions(std::vector<uint32_t>& positions) const override {
    if (!term_.has_positions || !has_time_to_read()) return;
    term_.postings.posting().for_each_occurrence([&](Occurrence each) {
      if (!term_.fields || fields_[each.field]) positions.push_back(each.position);
    });
  }
  void add_terms(std::vector<std::string>& terms) const override { terms.push_back(term_.text); }

 private:
  /// One posting can have millions of occurrences, and a query can name its term thousands of times.
  bool has_time_to_read() const { return !context_.watchdog.is_up(term_.postings.posting().body().size()); }

  DocId advance(DocId target) override {
    DocId doc = term_.postings.seek(target);
    if (!term_.fields) return doc;
    for (; doc != kEnd && has_time_to_read(); doc = term_.postings.seek(doc + 1)) {
      fields_ = term_.fields(doc);
      bool is_there = false;
      term_.postings.posting().for_each_occurrence([&](Occurrence each) { is_there |= fields_[each.field]; });
      if (is_there) return doc;
    }
    return kEnd;
  }

  /// As in Redis, the frequency counts all fields, also where the query names some.
  double share(const DocFacts& facts) const override {
    if (term_.frequencies.empty() || !has_time_to_read()) return context_.scoring.of_term(rarity_, 1, facts);
    int64_t frequency = 0;
    term_.postings.posting().for_each_occurrence(
        [&](Occurrence each) { frequency += term_.frequencies[each.field]; });
    return context_.scoring.of_term(rarity_, static_cast<double>(frequency), facts);
  }

  const MatchContext& context_;
  TermSearch term_;
  double rarity_;
  TextFields fields_;
};

class SetMatcher final : public Matcher {
 public:
  SetMatcher(DocSet docs, double share) : docs_(std::move(docs)), share_(share) { docs_.seal(); }
  size_t estimate() const override { return docs_.added(); }

 private:
  DocId advance(DocId target) override { return docs_.first_from(target); }
  double share(const DocFacts& /*facts*/) const override { return share_; }

  DocSet docs_;
  double share_;
};

/// Has the score and the words of its part wherever that is at the same document.
class WrappingMatcher : public Matcher {
 public:
  WrappingMatcher(const MatchContext& match_context, MatcherPtr wrapped)
      : context(match_context), part(std::move(wrapped)) {}

  size_t estimate() const override { return context.docs.size(); }
  void add_positions(std::vector<uint32_t>& positions) const override {
    if (part->doc() == doc()) part->add_positions(positions);
  }
  void add_terms(std::vector<std::string>& terms) const override {
    if (part->doc() == doc()) part->add_terms(terms);
  }

 protected:
  const MatchContext& context;
  MatcherPtr part;

 private:
  double share(const DocFacts& facts) const override { return part->doc() == doc() ? part->score(facts) : 0; }
};

class FilteringMatcher final : public WrappingMatcher {
 public:
  FilteringMatcher(const MatchContext& match_context, MatcherPtr wrapped, std::function<bool(DocId)> accepts)
      : WrappingMatcher(match_context, std::move(wrapped)), accepts_(std::move(accepts)) {}

  size_t estimate() const override { return part->estimate(); }
  std::vector<const Matcher*> parts() const override { return part->parts(); }

 private:
  DocId advance(DocId target) override {
    for (DocId doc = part->seek(target); doc != kEnd && !context.watchdog.is_up();
         doc = part->seek(doc + 1)) {
      if (accepts_(doc)) return doc;
    }
    return kEnd;
  }

  std::function<bool(DocId)> accepts_;
};

class NotMatcher final : public WrappingMatcher {
  using WrappingMatcher::WrappingMatcher;

  DocId advance(DocId target) override {
    for (DocId doc = context.docs.next(target); doc != kEnd && !context.watchdog.is_up();
         doc = context.docs.next(doc + 1)) {
      if (part->seek(doc) != doc) return doc;
    }
    return kEnd;
  }
};

class OptionalMatcher final : public WrappingMatcher {
  using WrappingMatcher::WrappingMatcher;

  DocId advance(DocId target) override {
    const DocId doc = context.docs.next(target);
    if (doc != kEnd) part->seek(doc);
    return doc;
  }
};

}  // namespace

void DocSet::add(DocId doc) {
  ++added_;
  const auto mark = [this](DocId each) { bits_[each / 64] |= uint64_t{1} << (each % 64); };
  if (!bits_.empty()) {
    mark(doc);
    return;
  }
  list_.push_back(doc);
  // From here on, sorting the list would take longer than clearing and reading the bitmap.
  if (list_.size() <= word_count_ / 16) return;
  bits_.resize(word_count_);
  for (const DocId each : std::exchange(list_, {})) mark(each);
}

void DocSet::seal() { std::ranges::sort(list_); }

DocId DocSet::first_from(DocId target) {
  if (bits_.empty()) {
    while (passed_ < list_.size() && list_[passed_] < target) ++passed_;
    return passed_ < list_.size() ? list_[passed_] : kEnd;
  }
  uint64_t wanted = ~uint64_t{0} << (target % 64);
  for (size_t word = target / 64; word < bits_.size(); ++word, wanted = ~uint64_t{0}) {
    if (const uint64_t found = bits_[word] & wanted)
      return static_cast<DocId>(word * 64 + std::countr_zero(found));
  }
  return kEnd;
}

MatcherPtr match_nothing() { return match_set(DocSet(0), 0); }

MatcherPtr match_everything(const MatchContext& context) {
  return std::make_unique<EverythingMatcher>(context);
}

MatcherPtr match_term(const MatchContext& context, TermSearch term) {
  return std::make_unique<TermMatcher>(context, std::move(term));
}

MatcherPtr match_set(DocSet docs, double share) {
  return std::make_unique<SetMatcher>(std::move(docs), share);
}

MatcherPtr match_if(const MatchContext& context, MatcherPtr part, std::function<bool(DocId)> accepts) {
  return std::make_unique<FilteringMatcher>(context, std::move(part), std::move(accepts));
}

MatcherPtr match_not(const MatchContext& context, MatcherPtr part) {
  return std::make_unique<NotMatcher>(context, std::move(part));
}

MatcherPtr match_optional(const MatchContext& context, MatcherPtr part) {
  return std::make_unique<OptionalMatcher>(context, std::move(part));
}

}  // namespace dunlin::search
