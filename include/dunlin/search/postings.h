#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/search/doc_id.h"
#include "dunlin/search/packed_bytes.h"

/// The documents that have a term, in order, and where in each it stands. All numbers are varints.
///
///     run        = (gap body)...             gap: to the document before, or to 0
///     body       = position << 3 | field << 1                    one occurrence, in a field below 4
///                | size << 1 | 1, occurrence...                  `size` counts their bytes
///     occurrence = step << 1 | step << 1 | 1, field              step: from the position before
///
/// A usual posting takes two or three bytes. Frequencies are not stored: they follow from the fields.
namespace dunlin::search {

struct Occurrence {
  /// Counts the words of all the document's text.
  uint32_t position = 0;
  /// The field's place among those of type TEXT.
  uint32_t field = 0;
};

/// Requires some occurrences, ordered by position.
void encode_body(std::span<const Occurrence> occurrences, std::string& body);
/// The body of a posting that only names its document, as for a tag.
inline constexpr std::string_view kBareBody{"\0", 1};

/// Reads a run. It starts before the first posting.
class RunReader {
 public:
  explicit RunReader(std::string_view run = {}) : at_(run.data()), end_(at_ + run.size()) {}

  bool next() {
    if (at_ == end_) return false;
    doc_ += static_cast<DocId>(read_varint(at_));
    body_ = at_;
    const uint64_t head = read_varint(at_);
    if (head & 1) at_ += head >> 1;
    return true;
  }
  DocId doc() const { return doc_; }
  std::string_view body() const { return {body_, at_}; }
  /// Where the next posting starts.
  const char* rest() const { return at_; }

  template <class Visit>
  void for_each_occurrence(Visit visit) const {
    const char* at = body_;
    const uint64_t head = read_varint(at);
    if (!(head & 1)) return visit(Occurrence(static_cast<uint32_t>(head >> 3), (head >> 1) & 3));
    for (Occurrence each; at != at_;) {
      const uint64_t step = read_varint(at);
      each.position += static_cast<uint32_t>(step >> 1);
      if (step & 1) each.field = static_cast<uint32_t>(read_varint(at));
      visit(each);
    }
  }

 private:
  const char* at_;
  const char* end_;
  const char* body_ = nullptr;
  DocId doc_ = kNoDoc;
};

/// What turns one run into another: `bytes` in the place of the `count` at `offset`.
struct RunEdit {
  size_t offset = 0;
  size_t count = 0;
  std::string bytes;
};
/// Requires that `doc` is not in the run.
RunEdit edit_to_insert(std::string_view run, DocId doc, std::string_view body);
/// Its count is 0 if `doc` is not in the run.
RunEdit edit_to_erase(std::string_view run, DocId doc);

/// Many postings, as runs of a few hundred bytes. Each knows its last document, so a reader skips whole runs
/// and a change rewrites only one.
class PostingList {
 public:
  struct Run {
    PackedBytes bytes;
    DocId last = kNoDoc;
  };

  /// Requires that `doc` is not in the list.
  void insert(DocId doc, std::string_view body);
  bool erase(DocId doc);

  size_t size() const { return size_; }
  std::span<const Run> runs() const { return runs_; }
  size_t memory_usage() const { return run_bytes_ + runs_.capacity() * sizeof(Run); }

 private:
  void apply(Run& run, const RunEdit& edit);
  void split(size_t index);
  void absorb_next(size_t index);

  std::vector<Run> runs_;
  size_t size_ = 0;
  size_t run_bytes_ = 0;
};

/// Walks forward through a term's postings. Any change to the index invalidates it.
class PostingCursor {
 public:
  PostingCursor() = default;
  explicit PostingCursor(std::string_view run);
  explicit PostingCursor(const PostingList& list) : ahead_(list.runs()), size_(list.size()) {}

  /// Of the whole list.
  size_t size() const { return size_; }
  /// Moves to the first document from `target` on, which must be past the present one.
  DocId seek(DocId target) {
    if (target > run_last_ && !enter_run_with(target)) return kEnd;
    while (reader_.next() && reader_.doc() < target) {
    }
    return reader_.doc();
  }
  const RunReader& posting() const { return reader_; }

 private:
  bool enter_run_with(DocId target);

  RunReader reader_;
  DocId run_last_ = kNoDoc;
  std::span<const PostingList::Run> ahead_;
  size_t size_ = 0;
};

}  // namespace dunlin::search
