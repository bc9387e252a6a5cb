#pragma once

#include <array>
#include <bitset>
#include <memory>
#include <utility>
#include <vector>

#include "dunlin/search/doc_id.h"

namespace dunlin::search {

/// A value for some of the documents. It grows by pages, so it never copies itself, and frees a page with its
/// last value.
template <class T>
class Column {
 public:
  /// Null if the document has none.
  const T* find(DocId doc) const {
    const size_t index = doc / kPageSize;
    if (index >= pages_.size() || !pages_[index] || !pages_[index]->used[doc % kPageSize]) return nullptr;
    return &pages_[index]->values[doc % kPageSize];
  }
  /// These require that the document has one.
  const T& operator[](DocId doc) const { return pages_[doc / kPageSize]->values[doc % kPageSize]; }
  T& operator[](DocId doc) { return pages_[doc / kPageSize]->values[doc % kPageSize]; }

  void set(DocId doc, T value) {
    const size_t index = doc / kPageSize;
    if (index >= pages_.size()) pages_.resize(index + 1);
    if (!pages_[index]) {
      pages_[index] = std::make_unique<Page>();
      ++page_count_;
    }
    pages_[index]->used[doc % kPageSize] = true;
    (*this)[doc] = std::move(value);
  }
  void erase(DocId doc) {
    if (!find(doc)) return;
    std::unique_ptr<Page>& page = pages_[doc / kPageSize];
    std::exchange((*this)[doc], T());
    page->used[doc % kPageSize] = false;
    if (page->used.any()) return;
    page.reset();
    if (--page_count_ == 0) pages_ = decltype(pages_)();
  }

  /// The first document from `doc` on that has a value, or kEnd.
  DocId next_used(DocId doc) const {
    for (; doc / kPageSize < pages_.size(); ++doc) {
      if (!pages_[doc / kPageSize]) doc |= kPageSize - 1;
      if (find(doc)) return doc;
    }
    return kEnd;
  }
  /// The first that has none.
  DocId next_unused(DocId doc) const {
    for (; find(doc); ++doc) {
      if (pages_[doc / kPageSize]->used.all()) doc |= kPageSize - 1;
    }
    return doc;
  }
  /// No document from this on has a value.
  size_t bound() const { return pages_.size() * kPageSize; }
  /// Without what the values own.
  size_t memory_usage() const { return page_count_ * sizeof(Page) + pages_.capacity() * sizeof(void*); }

 private:
  static constexpr DocId kPageSize = 256;
  struct Page {
    std::bitset<kPageSize> used;
    std::array<T, kPageSize> values{};
  };

  std::vector<std::unique_ptr<Page>> pages_;
  size_t page_count_ = 0;
};

}  // namespace dunlin::search
