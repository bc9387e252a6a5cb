#include "dunlin/search/postings.h"

#include <algorithm>
#include <cassert>

namespace dunlin::search {
namespace {

/// Appending fills a run up to this. One that grows in the middle splits at twice as much, and neighbours
/// that have shrunk to half of it join.
constexpr size_t kRunBytes = 256;
constexpr uint32_t kInlineFields = 4;

/// Where a document belongs in a run.
struct RunPlace {
  size_t offset = 0;
  DocId previous = kNoDoc;
  /// At the first posting that is not before the document, if `is_inside`.
  RunReader reader;
  bool is_inside = false;
};

RunPlace place_in_run(std::string_view run, DocId doc) {
  RunPlace place{.reader = RunReader(run)};
  while ((place.is_inside = place.reader.next()) && place.reader.doc() < doc) {
    place.previous = place.reader.doc();
    place.offset = place.reader.rest() - run.data();
  }
  return place;
}

/// Extends `edit` over the gap of the reader's posting, which from now on follows `previous`.
void relink(RunEdit& edit, std::string_view run, const RunReader& reader, DocId previous) {
  append_varint(edit.bytes, reader.doc() - previous);
  edit.count = reader.body().data() - run.data() - edit.offset;
}

RunEdit edit_to_append(std::string_view run, DocId gap, std::string_view body) {
  RunEdit edit{.offset = run.size()};
  append_varint(edit.bytes, gap);
  edit.bytes += body;
  return edit;
}

}  // namespace

void encode_body(std::span<const Occurrence> occurrences, std::string& body) {
  assert(!occurrences.empty());
  body.clear();
  if (const Occurrence only = occurrences[0]; occurrences.size() == 1 && only.field < kInlineFields) {
    append_varint(body, uint64_t{only.position} << 3 | only.field << 1);
    return;
  }
  Occurrence last;
  for (const Occurrence each : occurrences) {
    const bool changes_field = each.field != last.field;
    append_varint(body, uint64_t{each.position - last.position} << 1 | (changes_field ? 1 : 0));
    if (changes_field) append_varint(body, each.field);
    last = each;
  }
  std::string head;
  append_varint(head, body.size() << 1 | 1);
  body.insert(0, head);
}

RunEdit edit_to_insert(std::string_view run, DocId doc, std::string_view body) {
  const RunPlace place = place_in_run(run, doc);
  assert(!place.is_inside || place.reader.doc() != doc);
  RunEdit edit = edit_to_append(run.substr(0, place.offset), doc - place.previous, body);
  if (place.is_inside) relink(edit, run, place.reader, doc);
  return edit;
}

RunEdit edit_to_erase(std::string_view run, DocId doc) {
  RunPlace place = place_in_run(run, doc);
  if (!place.is_inside || place.reader.doc() != doc) return {};
  RunEdit edit{.offset = place.offset, .count = run.size() - place.offset};
  if (place.reader.next()) relink(edit, run, place.reader, place.previous);
  return edit;
}

void PostingList::insert(DocId doc, std::string_view body) {
  ++size_;
  if (runs_.empty() || doc > runs_.back().last) {
    constexpr size_t kUsualGapBytes = 3;
    if (runs_.empty() || runs_.back().bytes.size() + kUsualGapBytes + body.size() > kRunBytes)
      runs_.emplace_back();
    Run& run = runs_.back();
    apply(run, edit_to_append(run.bytes.view(), doc - run.last, body));
    run.last = doc;
    return;
  }
  const auto run = std::ranges::lower_bound(runs_, doc, {}, &Run::last);
  apply(*run, edit_to_insert(run->bytes.view(), doc, body));
  if (run->bytes.size() > 2 * kRunBytes) split(run - runs_.begin());
}

bool PostingList::erase(DocId doc) {
  const auto run = std::ranges::lower_bound(runs_, doc, {}, &Run::last);
  if (run == runs_.end()) return false;
  const RunEdit edit = edit_to_erase(run->bytes.view(), doc);
  if (edit.count == 0) return false;
  --size_;
  apply(*run, edit);
  if (run->last == doc) run->last = place_in_run(run->bytes.view(), kEnd).previous;

  const auto index = static_cast<size_t>(run - runs_.begin());
  const auto joins_next = [this](size_t first) {
    return first + 1 < runs_.size() &&
           runs_[first].bytes.size() + runs_[first + 1].bytes.size() <= kRunBytes / 2;
  };
  if (run->bytes.size() == 0) {
    runs_.erase(run);
  } else if (joins_next(index)) {
    absorb_next(index);
  } else if (index > 0 && joins_next(index - 1)) {
    absorb_next(index - 1);
  }
  if (runs_.size() <= runs_.capacity() / 4) runs_.shrink_to_fit();
  return true;
}

void PostingList::apply(Run& run, const RunEdit& edit) {
  run_bytes_ -= run.bytes.capacity();
  run.bytes.splice(edit.offset, edit.count, edit.bytes);
  run_bytes_ += run.bytes.capacity();
}

void PostingList::split(size_t index) {
  Run& run = runs_[index];
  const std::string_view bytes = run.bytes.view();
  RunReader reader(bytes);
  DocId last_kept = kNoDoc;
  size_t kept = 0;
  while (reader.next() && kept < bytes.size() / 2 && reader.doc() != run.last) {
    last_kept = reader.doc();
    kept = reader.rest() - bytes.data();
  }
  assert(kept > 0);
  Run second{.last = std::exchange(run.last, last_kept)};
  apply(second, edit_to_append({}, reader.doc(), bytes.substr(reader.body().data() - bytes.data())));
  apply(run, {.offset = kept, .count = bytes.size() - kept});
  runs_.insert(runs_.begin() + static_cast<ptrdiff_t>(index) + 1, std::move(second));
}

void PostingList::absorb_next(size_t index) {
  Run& run = runs_[index];
  const auto next = runs_.begin() + static_cast<ptrdiff_t>(index) + 1;
  const std::string_view bytes = next->bytes.view();
  const char* rest = bytes.data();
  const auto first = static_cast<DocId>(read_varint(rest));
  apply(run, edit_to_append(run.bytes.view(), first - run.last, bytes.substr(rest - bytes.data())));
  run.last = next->last;
  run_bytes_ -= next->bytes.capacity();
  runs_.erase(next);
}

PostingCursor::PostingCursor(std::string_view run) : reader_(run) {
  for (RunReader counter(run); counter.next(); ++size_) run_last_ = counter.doc();
}

bool PostingCursor::enter_run_with(DocId target) {
  auto run = ahead_.begin();
  if (run != ahead_.end() && run->last < target)
    run = std::ranges::lower_bound(ahead_, target, {}, &PostingList::Run::last);
  if (run == ahead_.end()) return false;
  reader_ = RunReader(run->bytes.view());
  run_last_ = run->last;
  ahead_ = {run + 1, ahead_.end()};
  return true;
}

}  // namespace dunlin::search
