#pragma once

#include <deque>
#include <memory>

#include "dunlin/search/number_index.h"
#include "dunlin/search/text_index.h"

namespace dunlin::search {

/// What an index keeps for one field, apart from the terms of text. Only the parts for its type are in use.
struct FieldIndex {
  TermDictionary tags;
  NumberIndex numbers;
  std::unique_ptr<vectors::Index> vectors;
  /// For INDEXMISSING.
  PostingList missing;
  /// For SORTABLE.
  Column<double> sort_numbers;
  Column<PackedBytes> sort_texts;
  size_t sort_text_bytes = 0;
};

/// Named documents, searchable by their fields. It knows no keys and no clients.
///
/// It keeps no copy of a document. Whoever changes or removes one hands in what it was, and the index takes
/// exactly those postings out at once. So there are no dead postings to collect, and the counts that scores
/// rest on are always exact.
class Index {
 public:
  /// Requires a definition whose fields came through Definition::add(). `stemmers` must outlive its use.
  Index(Definition definition, Stemmers& stemmers);
  Index(const Index&) = delete;
  Index& operator=(const Index&) = delete;

  /// Requires a new name, and vectors that fit their fields.
  void add(std::string_view name, const Document& document);
  /// `before` is the value that the document had when it was indexed, as the present definition reads it.
  /// Fields that are the same in `after` are left alone.
  void update(DocId doc, const Document& before, const Document& after);
  void remove(DocId doc, const Document& before);

  /// A document gets what these two add at its next update(). The first requires that `wider` only adds
  /// fields.
  void widen(Definition wider);
  void add_synonym(std::string word, std::string_view group);
  bool is_up_to_date(DocId doc) const { return docs_.generation(doc) == generation_; }

  const Definition& definition() const { return definition_; }
  const DocTable& docs() const { return docs_; }
  const TextIndex& text() const { return text_; }
  const FieldIndex& field(size_t place) const { return fields_[place]; }
  /// How many times a document was added or updated.
  uint64_t write_count() const { return write_count_; }

 private:
  void follow_definition();
  void stamp(DocId doc, const Document& document);
  void add_field(size_t place, DocId doc, const FieldValues& values);
  void remove_field(size_t place, DocId doc, const FieldValues& values);

  Definition definition_;
  DocTable docs_;
  TextIndex text_;
  std::deque<FieldIndex> fields_;
  uint32_t generation_ = 0;
  uint64_t write_count_ = 0;
};

/// The bytes of an index, by part.
struct IndexSize {
  explicit IndexSize(const Index& index);
  size_t total() const { return text + tags + numbers + vectors + sortables + rows + names; }

  size_t text = 0;
  /// With the lists of missing values.
  size_t tags = 0;
  size_t numbers = 0;
  size_t vectors = 0;
  size_t sortables = 0;
  size_t rows = 0;
  size_t names = 0;
  /// These three are counts.
  size_t terms = 0;
  size_t postings = 0;
  size_t blocks = 0;
};

}  // namespace dunlin::search
