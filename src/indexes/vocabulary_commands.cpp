// Synonyms, dictionaries and FT.SPELLCHECK.

#include "dunlin/indexes/query_request.h"
#include "dunlin/indexes/search.h"
#include "dunlin/search/patterns.h"
#include "dunlin/search/words.h"

namespace dunlin::indexes {
namespace {

Status ft_synupdate(Search& search, Call& call) {
  const auto index = DUNLIN_TRY(search.open(call, 1));
  const bool skips_scan = call.is(3, "SKIPINITIALSCAN");
  for (const std::string_view word : call.args(skips_scan ? 4 : 3))
    index->add_synonym(search::folded(word), call.arg(2));
  if (!skips_scan) search.catalog.scan(*index);
  ++call.keyspace().changes;
  return call.reply().ok();
}

Status ft_syndump(Search& search, Call& call) {
  const auto index = DUNLIN_TRY(search.open(call, 1));
  call.reply().map(index->definition().synonyms.size());
  for (const auto& [word, groups] : index->definition().synonyms) call.reply().field(word).bulk_array(groups);
  return {};
}

Status ft_dictadd(Search& search, Call& call) {
  DUNLIN_TRY(search.check_not_clustered());
  search::WordSet& words = search.catalog.dictionaries[std::string(call.arg(1))];
  const size_t before = words.size();
  for (const std::string_view word : call.args(2)) words.emplace(word);
  search.catalog.follow_contents();
  call.keyspace().changes += words.size() - before;
  return call.reply().integer(words.size() - before);
}

Status ft_dictdel(Search& search, Call& call) {
  const auto dictionary = search.catalog.dictionaries.find(call.arg(1));
  if (dictionary == search.catalog.dictionaries.end()) return call.reply().integer(0);
  size_t removed = 0;
  for (const std::string_view word : call.args(2)) removed += dictionary->second.erase(std::string(word));
  if (dictionary->second.empty()) search.catalog.dictionaries.erase(dictionary);
  call.keyspace().changes += removed;
  return call.reply().integer(removed);
}

Status ft_dictdump(Search& search, Call& call) {
  const auto dictionary = search.catalog.dictionaries.find(call.arg(1));
  if (dictionary == search.catalog.dictionaries.end()) return call.reply().set(0);
  call.reply().set(dictionary->second.size());
  for (const std::string& word : dictionary->second) call.reply().bulk(word);
  return {};
}

class SpellChecker {
 public:
  SpellChecker(const Catalog& catalog, const search::Index& index, QueryRequest& request)
      : catalog_(catalog), index_(index), request_(request) {}

  Status parse(WordsReader& in) {
    while (!in.is_done()) {
      if (in.take("DISTANCE")) {
        const Result<int64_t> distance = in.integer(1, 4);
        if (!distance) return Error("bad distance given, distance must be a natural number between 1 to 4");
        max_edits_ = static_cast<uint32_t>(*distance);
      } else if (in.take("TERMS")) {
        DUNLIN_TRY(take_dictionary(in));
      } else if (!DUNLIN_TRY(request_.take_option(in))) {
        return in.unknown();
      }
    }
    return request_.parse();
  }

  void check(const search::QueryNode& node) {
    if (node.kind == search::QueryNode::Kind::kTags) return;
    for (const search::QueryNode& child : node.children) check(child);
    if (node.kind != search::QueryNode::Kind::kWord || words().find(node.text).size() > 0) return;
    if (std::ranges::none_of(excluded_, [&node](const auto* words) { return words->contains(node.text); }))
      misspelt_.emplace_back(node.text, suggestions_for(node));
  }

  Replied write(Reply reply) const {
    if (reply.is_resp3()) {
      reply.map(1);
      reply.simple("results");
      reply.map(misspelt_.size());
    } else {
      reply.array(misspelt_.size());
    }
    for (const auto& [word, suggestions] : misspelt_) {
      if (!reply.is_resp3()) {
        reply.array(3);
        reply.simple("TERM");
      }
      reply.field(word).array(suggestions.size());
      for (const Suggestion& suggestion : suggestions) write_suggestion(suggestion, reply);
    }
    return {};
  }

 private:
  struct Suggestion {
    std::string word;
    /// The share of the documents that have it.
    double score;
  };

  const search::TermDictionary& words() const { return index_.text().terms(search::TermKind::kWord); }

  Status take_dictionary(WordsReader& in) {
    const bool includes = in.take("INCLUDE");
    if (!includes && !in.take("EXCLUDE")) return Error("bad format, exclude/include operation was not given");
    const std::string_view name = DUNLIN_TRY(in.text());
    const auto dictionary = catalog_.dictionaries.find(name);
    if (dictionary == catalog_.dictionaries.end()) return Error::format("Dict does not exist: {}", name);
    (includes ? included_ : excluded_).insert(&dictionary->second);
    return {};
  }

  /// Whether it occurs in one of `fields`.
  static bool is_in(search::PostingCursor postings, const search::TextFields& fields) {
    bool is_there = false;
    for (auto doc = postings.seek(1); doc != search::kEnd && !is_there; doc = postings.seek(doc + 1))
      postings.posting().for_each_occurrence(
          [&](search::Occurrence each) { is_there |= fields[each.field]; });
    return is_there;
  }

  std::vector<Suggestion> suggestions_for(const search::QueryNode& node) const {
    if (node.text.size() > search::kMaxPatternSize) return {};
    search::NearWords near(node.text, max_edits_);
    search::Watchdog& watchdog = request_.watchdog;
    std::map<std::string_view, size_t> holders;
    words().for_each("", [&](const search::TermDictionary::Term& term) {
      if (!term.text().empty() && near.is_near(term.text()) && is_in(term.postings(), node.text_fields))
        holders[term.text()] = term.postings().size();
      return !watchdog.is_up();
    });
    for (const search::WordSet* dictionary : included_) {
      for (auto word = dictionary->begin(); word != dictionary->end() && !watchdog.is_up(); ++word) {
        if (near.is_near(*word)) holders.emplace(*word, 0);
      }
    }
    std::vector<Suggestion> suggestions;
    suggestions.reserve(holders.size());
    const auto total = static_cast<double>(std::max<size_t>(index_.docs().size(), 1));
    for (const auto& [word, count] : holders)
      suggestions.push_back({std::string(word), static_cast<double>(count) / total});
    std::ranges::stable_sort(suggestions, std::greater(), &Suggestion::score);
    return suggestions;
  }

  static void write_suggestion(const Suggestion& suggestion, Reply reply) {
    reply.map(1);
    if (reply.is_resp3()) reply.bulk(suggestion.word);
    reply.real(suggestion.score);
    if (!reply.is_resp3()) reply.bulk(suggestion.word);
  }

  const Catalog& catalog_;
  const search::Index& index_;
  QueryRequest& request_;
  uint32_t max_edits_ = 1;
  std::set<const search::WordSet*> included_;
  std::set<const search::WordSet*> excluded_;
  std::vector<std::pair<std::string, std::vector<Suggestion>>> misspelt_;
};

Status ft_spellcheck(Search& search, Call& call) {
  const auto index = DUNLIN_TRY(search.open(call, 1));
  QueryRequest request(*index, search.settings, call.arg(2));
  SpellChecker checker(search.catalog, index->index(), request);
  WordsReader in(call.args(3));
  DUNLIN_TRY(checker.parse(in));
  checker.check(request.query.root);
  // Its reply has no place for a warning.
  if (request.watchdog.has_fired()) return ErrorText{kTimedOut};
  return checker.write(call.reply());
}

constexpr Command kSynUpdate = {.name = "ft.synupdate",
                                .run = with<ft_synupdate>,
                                .arity = -4,
                                .flags = kWrite | kDenyOom,
                                .syntax = "index group [SKIPINITIALSCAN] word [word ...]",
                                .summary = "Add words to a group of synonyms."};
constexpr Command kDictAdd = {.name = "ft.dictadd",
                              .run = with<ft_dictadd>,
                              .arity = -3,
                              .flags = kWrite | kDenyOom,
                              .syntax = "dictionary word [word ...]",
                              .summary = "Add words to a dictionary for FT.SPELLCHECK."};
constexpr Command kDictDel = {.name = "ft.dictdel",
                              .run = with<ft_dictdel>,
                              .arity = -3,
                              .flags = kWrite,
                              .syntax = "dictionary word [word ...]",
                              .summary = "Remove words from a dictionary."};

constexpr Command kVocabularyCommands[] = {
    kSynUpdate,
    kDictAdd,
    kDictDel,
    stream_form_of(kSynUpdate, "_ft.synupdate"),
    stream_form_of(kDictAdd, "_ft.dictadd"),
    stream_form_of(kDictDel, "_ft.dictdel"),
    {.name = "ft.syndump",
     .run = with<ft_syndump>,
     .arity = 2,
     .flags = kReadOnly,
     .syntax = "index",
     .summary = "Get each word that has synonyms, with its groups."},
    {.name = "ft.dictdump",
     .run = with<ft_dictdump>,
     .arity = 2,
     .flags = kReadOnly,
     .syntax = "dictionary",
     .summary = "Get the words of a dictionary."},
    {.name = "ft.spellcheck",
     .run = with<ft_spellcheck>,
     .arity = -3,
     .flags = kReadOnly,
     .syntax = "index query [DISTANCE distance] [TERMS <INCLUDE|EXCLUDE> dictionary] [DIALECT dialect]",
     .summary = "Suggest words for those of a query that no document has."},
};

}  // namespace

std::span<const Command> vocabulary_commands() { return kVocabularyCommands; }

}  // namespace dunlin::indexes
