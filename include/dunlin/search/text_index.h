#pragma once

#include <array>

#include "dunlin/search/definition.h"
#include "dunlin/search/doc_table.h"
#include "dunlin/search/document.h"
#include "dunlin/search/term_dictionary.h"

namespace dunlin::search {

/// A word is indexed as itself, under its stem if that differs, and under each of its groups of synonyms.
enum class TermKind : uint8_t { kWord, kStem, kSynonyms };

/// The terms of all TEXT fields of an index.
class TextIndex {
 public:
  /// Shorter words, in bytes, are not indexed under their stems.
  static constexpr size_t kMinStemmedSize = 4;

  /// Both must outlive it.
  TextIndex(const Definition& definition, Stemmers& stemmers)
      : definition_(definition), stemmers_(stemmers) {}

  /// Also sets the length and the greatest frequency in `facts`.
  void add(DocId doc, const Document& document, DocFacts& facts);
  /// `document` must have all the terms that add() found, and may have more.
  void remove(DocId doc, const Document& document, const DocFacts& facts);
  /// Call it at first, and when the definition has gained fields.
  void follow_definition();

  const TermDictionary& terms(TermKind kind) const { return terms_[static_cast<size_t>(kind)]; }
  std::span<const TermDictionary> all_terms() const { return terms_; }
  /// What one occurrence adds to a term's frequency, by text place.
  std::span<const uint32_t> frequencies(TermKind kind) const {
    return kind == TermKind::kStem ? stem_frequencies_ : word_frequencies_;
  }
  const TextFields& stemmed_fields() const { return stemmed_fields_; }
  uint64_t total_length() const { return total_length_; }
  Stemmers& stemmers() const { return stemmers_; }

 private:
  const Definition& definition_;
  Stemmers& stemmers_;
  std::array<TermDictionary, 3> terms_;
  std::vector<uint32_t> word_frequencies_;
  std::vector<uint32_t> stem_frequencies_;
  TextFields stemmed_fields_;
  uint64_t total_length_ = 0;
};

}  // namespace dunlin::search
