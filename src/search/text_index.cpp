#include "dunlin/search/text_index.h"

#include <algorithm>
#include <map>

#include "dunlin/search/words.h"

namespace dunlin::search {
namespace {

/// Between the values of one field, so that no phrase runs from one into the next.
constexpr uint32_t kGapBetweenValues = 100;
/// Leaves room to count all the words of a document after the last gap.
constexpr uint32_t kLastGapPosition = INT32_MAX;
constexpr double kStemWeight = 0.2;

/// Frequencies are whole numbers, as in Redis, whose scores depend on that.
uint32_t frequency_for(double weight) { return static_cast<uint32_t>(std::clamp(weight, 1.0, 1e6)); }

uint32_t saturated(uint64_t count) { return static_cast<uint32_t>(std::min<uint64_t>(count, UINT32_MAX)); }

/// The terms of one document, each once, with their occurrences.
class DocumentTerms {
 public:
  DocumentTerms(const Document& document, const Definition& definition, Stemmers& stemmers)
      : definition_(definition), stemmers_(stemmers), language_(document.language) {
    text_.reserve(512);
    tokens_.reserve(48);
    for (size_t place = 0; place < document.fields.size(); ++place) {
      const Field& field = definition.fields[place];
      if (field.type == FieldType::kText && field.is_indexed) add_values(field, document.fields[place].texts);
    }
    // Equal terms need only meet, and comparing hashes is quicker than comparing texts.
    std::ranges::sort(tokens_, [this](const Token& a, const Token& b) {
      if (a.hash != b.hash) return a.hash < b.hash;
      return std::tuple(a.kind, text_of(a), a.offset) < std::tuple(b.kind, text_of(b), b.offset);
    });
  }

  void for_each(FunctionRef<void(TermKind, std::string_view, std::span<const Occurrence>)> visit) const {
    // A word may be in hundreds of synonym groups, so they get no tokens, and refer to those of their words.
    std::map<std::string_view, std::vector<Tokens>> groups;
    std::vector<Occurrence> occurrences;
    for (auto token = tokens_.begin(); token != tokens_.end();) {
      const auto first = token++;
      while (token != tokens_.end() && is_same_term(*token, *first)) ++token;
      const Tokens same(first, token);
      occurrences.clear();
      add_occurrences(same, occurrences);
      visit(first->kind, text_of(*first), occurrences);
      for (const std::string& group : groups_of(*first)) groups[group].push_back(same);
    }
    for (const auto& [group, words] : groups) {
      occurrences.clear();
      for (const Tokens word : words) add_occurrences(word, occurrences);
      if (words.size() > 1)
        std::ranges::sort(occurrences, {},
                          [](Occurrence each) { return std::pair(each.position, each.field); });
      visit(TermKind::kSynonyms, group, occurrences);
    }
  }

 private:
  struct Token {
    size_t offset;
    uint32_t size;
    uint32_t hash;
    uint32_t position;
    uint8_t field;
    TermKind kind;
  };
  using Tokens = std::span<const Token>;

  static void add_occurrences(Tokens tokens, std::vector<Occurrence>& occurrences) {
    for (const Token& token : tokens) occurrences.push_back({token.position, token.field});
  }

  std::span<const std::string> groups_of(const Token& token) const {
    if (token.kind != TermKind::kWord) return {};
    const auto groups = definition_.synonyms.find(text_of(token));
    if (groups == definition_.synonyms.end()) return {};
    return groups->second;
  }

  std::string_view text_of(const Token& token) const { return {text_.data() + token.offset, token.size}; }
  bool is_same_term(const Token& a, const Token& b) const {
    return a.hash == b.hash && a.kind == b.kind && text_of(a) == text_of(b);
  }

  void add_values(const Field& field, const std::vector<std::string>& values) {
    for (const std::string& value : values) {
      if (&value != values.data() && position_ < kLastGapPosition) position_ += kGapBetweenValues - 1;
      if (value.empty() && field.indexes_empty) add_word(field, {});
      for (Tokenizer words(value); words.next();) {
        if (!definition_.is_stop_word(words.word())) add_word(field, words.word());
      }
    }
  }

  void add_word(const Field& field, std::string_view word) {
    ++position_;
    add_term(field, TermKind::kWord, word);
    if (field.is_stemmed && word.size() >= TextIndex::kMinStemmedSize) {
      const std::string_view stem = stemmers_.stem(word, language_);
      if (stem != word) add_term(field, TermKind::kStem, stem);
    }
  }

  void add_term(const Field& field, TermKind kind, std::string_view term) {
    tokens_.push_back({.offset = text_.size(),
                       .size = static_cast<uint32_t>(term.size()),
                       .hash = static_cast<uint32_t>(std::hash<std::string_view>()(term)),
                       .position = definition_.keeps_positions ? position_ : 0,
                       .field = static_cast<uint8_t>(field.text_place),
                       .kind = kind});
    // The byte after it gives even empty terms offsets that rise with their positions.
    text_.append(term).push_back(' ');
  }

  const Definition& definition_;
  Stemmers& stemmers_;
  Language language_;
  std::string text_;
  std::vector<Token> tokens_;
  uint32_t position_ = 0;
};

}  // namespace

void TextIndex::add(DocId doc, const Document& document, DocFacts& facts) {
  if (word_frequencies_.empty()) return;
  uint64_t length = 0;
  uint64_t max_frequency = 1;
  std::string body;
  DocumentTerms(document, definition_, stemmers_)
      .for_each([&](TermKind kind, std::string_view term, std::span<const Occurrence> occurrences) {
        uint64_t frequency = 0;
        for (const Occurrence each : occurrences) frequency += frequencies(kind)[each.field];
        if (kind == TermKind::kWord) length += frequency;
        max_frequency = std::max(max_frequency, frequency);
        encode_body(occurrences, body);
        terms_[static_cast<size_t>(kind)].insert(term, doc, body);
      });
  facts.length = saturated(length);
  facts.max_frequency = saturated(max_frequency);
  total_length_ += facts.length;
}

void TextIndex::remove(DocId doc, const Document& document, const DocFacts& facts) {
  if (facts.length == 0) return;
  DocumentTerms(document, definition_, stemmers_)
      .for_each([&](TermKind kind, std::string_view term, std::span<const Occurrence> /*occurrences*/) {
        terms_[static_cast<size_t>(kind)].erase(term, doc);
      });
  total_length_ -= facts.length;
}

void TextIndex::follow_definition() {
  for (const Field& field : definition_.fields) {
    if (field.type != FieldType::kText || field.text_place < word_frequencies_.size()) continue;
    word_frequencies_.push_back(frequency_for(field.weight));
    stem_frequencies_.push_back(frequency_for(field.weight * kStemWeight));
    stemmed_fields_[field.text_place] = field.is_stemmed;
  }
}

}  // namespace dunlin::search
