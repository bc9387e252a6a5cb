#pragma once

#include <deque>
#include <string_view>

#include "dunlin/search/column.h"
#include "dunlin/search/name_column.h"

namespace dunlin::search {

/// What scorers need to know of a document's text.
struct DocFacts {
  /// Its words, each counted with the weight of its field.
  uint32_t length = 0;
  uint32_t max_frequency = 1;
};

/// The documents of an index, by name and by number. A new one gets the lowest free number, which keeps the
/// gaps in posting lists small and the columns dense.
///
/// Names are found by linear hashing, with chains that run through the rows. That takes 6 bytes a document
/// and no pointer to a name, and the table grows and shrinks by one bucket at a time.
class DocTable {
 public:
  /// Requires a new name.
  DocId add(std::string_view name);
  void remove(DocId doc);
  /// `generation` is that of the index's definition when the document was last indexed.
  void stamp(DocId doc, float score, uint32_t generation);

  /// kNoDoc if there is none.
  DocId find(std::string_view name) const;
  /// Valid until the next add() or remove().
  std::string_view name(DocId doc) const { return names_[doc]; }
  const DocFacts& facts(DocId doc) const { return rows_[doc].facts; }
  DocFacts& facts(DocId doc) { return rows_[doc].facts; }
  float score(DocId doc) const { return stamp_of(doc).score; }
  uint32_t generation(DocId doc) const { return stamp_of(doc).generation; }
  /// The first document from `doc` on, or kEnd.
  DocId next(DocId doc) const { return rows_.next_used(doc); }

  size_t size() const { return size_; }
  /// Every document's number is below this.
  size_t bound() const { return rows_.bound(); }
  size_t row_bytes() const { return rows_.memory_usage() + stamps_.memory_usage(); }
  size_t name_bytes() const { return names_.memory_usage() + buckets_.size() * sizeof(DocId); }

 private:
  struct Row {
    DocFacts facts;
    DocId next_in_bucket = kNoDoc;
  };
  struct Stamp {
    bool operator==(const Stamp&) const = default;
    float score = 1;
    uint32_t generation = 0;
  };

  Stamp stamp_of(DocId doc) const {
    const Stamp* stamp = stamps_.find(doc);
    return stamp ? *stamp : Stamp();
  }
  size_t bucket_of(std::string_view name) const;
  void link_chain(DocId first);

  Column<Row> rows_;
  /// Only those that differ from the default, which in most indexes none does.
  Column<Stamp> stamps_;
  NameColumn names_;
  /// The first document of each chain. There are none while the table is empty.
  std::deque<DocId> buckets_;
  size_t size_ = 0;
  /// No number below this is free.
  DocId first_free_ = 1;
};

}  // namespace dunlin::search
