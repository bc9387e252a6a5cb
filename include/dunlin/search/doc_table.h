#pragma once

#include <string_view>

#include "dunlin/containers/dict.h"
#include "dunlin/search/column.h"

namespace dunlin::search {

/// What scorers need to know of a document.
struct DocFacts {
  /// Its words, each counted with the weight of its field.
  uint32_t length = 0;
  uint32_t max_frequency = 1;
  float score = 1;
  /// That of the index's definition when the document was last indexed.
  uint32_t generation = 0;
};

/// The documents of an index, by name and by number. A new one gets the lowest free number, which keeps the
/// gaps in posting lists small and the columns dense.
class DocTable {
 public:
  /// Requires a new name.
  DocId add(std::string_view name);
  void remove(DocId doc);

  /// kNoDoc if there is none.
  DocId find(std::string_view name) const;
  std::string_view name(DocId doc) const { return rows_[doc].name->key(); }
  const DocFacts& facts(DocId doc) const { return rows_[doc].facts; }
  DocFacts& facts(DocId doc) { return rows_[doc].facts; }
  /// The first document from `doc` on, or kEnd.
  DocId next(DocId doc) const { return rows_.next_used(doc); }

  size_t size() const { return names_.size(); }
  /// Every document's number is below this.
  size_t bound() const { return rows_.bound(); }
  size_t row_bytes() const { return rows_.memory_usage(); }
  size_t name_bytes() const { return name_bytes_ + names_.table_bytes(); }

 private:
  /// Its text follows it in the same block.
  struct Name {
    std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), size}; }
    DocId doc;
    uint32_t size;
  };
  struct Row {
    const Name* name = nullptr;
    DocFacts facts;
  };

  Dict<Name> names_;
  Column<Row> rows_;
  /// No number below this is free.
  DocId first_free_ = 1;
  size_t name_bytes_ = 0;
};

}  // namespace dunlin::search
