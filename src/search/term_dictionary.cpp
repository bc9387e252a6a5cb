#include "dunlin/search/term_dictionary.h"

#include <algorithm>
#include <optional>

namespace dunlin::search {
namespace {

constexpr size_t kMaxLeafBytes = 768;
constexpr size_t kMaxInlineRun = 96;
/// A node of the map, with its key.
constexpr size_t kLeafOverhead = 80;
constexpr size_t kCacheSlots = 4096;
/// With fewer long lists, the cache would be a large part of the dictionary.
constexpr size_t kListsWorthACache = 64;

size_t cache_place(std::string_view term) { return std::hash<std::string_view>()(term) % kCacheSlots; }

size_t size_after(std::string_view run, const RunEdit& edit) {
  return run.size() - edit.count + edit.bytes.size();
}

/// Has room for an inline run.
std::string record_start(std::string_view term, uint64_t head) {
  std::string bytes;
  bytes.reserve(term.size() + kMaxInlineRun + 4);
  append_varint(bytes, term.size());
  bytes += term;
  append_varint(bytes, head);
  return bytes;
}

std::string inline_record(std::string_view term, std::string_view run, const RunEdit& edit) {
  std::string bytes = record_start(term, size_after(run, edit) << 1);
  bytes.append(run.substr(0, edit.offset)).append(edit.bytes).append(run.substr(edit.offset + edit.count));
  return bytes;
}

}  // namespace

struct TermDictionary::Record {
  size_t offset = 0;
  /// 0 if this is only the place where a record would go.
  size_t size = 0;
  std::string_view term;
  std::string_view run;
  std::optional<size_t> slot;
};

inline TermDictionary::Record TermDictionary::read_record(std::string_view leaf, size_t offset) {
  const char* at = leaf.data() + offset;
  Record record{.offset = offset};
  const size_t term_size = read_varint(at);
  record.term = {at, term_size};
  at += term_size;
  const uint64_t head = read_varint(at);
  if (head & 1) {
    record.slot = head >> 1;
  } else {
    record.run = {at, head >> 1};
  }
  record.size = at + record.run.size() - leaf.data() - offset;
  return record;
}

TermDictionary::Record TermDictionary::locate(std::string_view leaf, std::string_view term) {
  if (!leaf.empty()) prefetch_after_start(leaf.data(), leaf.size());
  for (size_t offset = 0; offset < leaf.size();) {
    const Record record = read_record(leaf, offset);
    if (!Before()(record.term, term)) return record.term == term ? record : Record{.offset = offset};
    offset += record.size;
  }
  return {.offset = leaf.size()};
}

void TermDictionary::insert(std::string_view term, DocId doc, std::string_view body) {
  ++posting_count_;
  const auto insert_into = [&](PostingList& list) { change_list(list, [&] { list.insert(doc, body); }); };
  if (LongList* list = cached(term)) {
    insert_into(list->postings);
    return;
  }

  if (leaves_.empty()) leaves_.emplace();
  const auto leaf = std::prev(leaves_.upper_bound(term));
  const Record record = locate(leaf->second.view(), term);
  if (record.slot) {
    remember(term, *record.slot);
    insert_into(lists_[*record.slot]->postings);
    return;
  }
  if (record.size == 0) ++term_count_;
  const RunEdit edit = edit_to_insert(record.run, doc, body);
  rewrite(leaf, record.offset, record.size,
          size_after(record.run, edit) <= kMaxInlineRun
              ? inline_record(term, record.run, edit)
              : record_start(term, promote(term, record.run, doc, body) << 1 | 1));
}

void TermDictionary::erase(std::string_view term, DocId doc) {
  const auto erase_from = [&](PostingList& list) {
    change_list(list, [&] { posting_count_ -= list.erase(doc) ? 1 : 0; });
  };
  if (LongList* list = cached(term); list && list->postings.size() > 1) {
    erase_from(list->postings);
    return;
  }
  if (leaves_.empty()) return;

  const auto leaf = std::prev(leaves_.upper_bound(term));
  const Record record = locate(leaf->second.view(), term);
  if (record.slot) {
    PostingList& list = lists_[*record.slot]->postings;
    erase_from(list);
    if (list.size() > 0) {
      remember(term, *record.slot);
      return;
    }
    release(*record.slot);
  } else {
    const RunEdit edit = edit_to_erase(record.run, doc);
    if (edit.count == 0) return;
    --posting_count_;
    if (size_after(record.run, edit) > 0) {
      rewrite(leaf, record.offset, record.size, inline_record(term, record.run, edit));
      return;
    }
  }
  rewrite(leaf, record.offset, record.size, {});
  if (--term_count_ == 0) *this = {};
}

PostingCursor TermDictionary::find(std::string_view term) const {
  if (leaves_.empty()) return {};
  return term_of(locate(std::prev(leaves_.upper_bound(term))->second.view(), term)).postings();
}

void TermDictionary::for_each(std::string_view prefix, FunctionRef<bool(const Term&)> visit) const {
  if (leaves_.empty()) return;
  auto leaf = std::prev(leaves_.upper_bound(prefix));
  for (size_t offset = locate(leaf->second.view(), prefix).offset; leaf != leaves_.end();
       ++leaf, offset = 0) {
    while (offset < leaf->second.size()) {
      const Record record = read_record(leaf->second.view(), offset);
      if (!record.term.starts_with(prefix) || !visit(term_of(record))) return;
      offset += record.size;
    }
  }
}

size_t TermDictionary::memory_usage() const {
  return bytes_ + leaves_.size() * kLeafOverhead + (lists_.capacity() + cache_.capacity()) * sizeof(void*) +
         (lists_.size() - free_slots_.size()) * sizeof(LongList) + free_slots_.capacity() * sizeof(uint32_t);
}

TermDictionary::Term TermDictionary::term_of(const Record& record) const {
  Term term;
  term.text_ = record.term;
  term.run_ = record.run;
  if (record.slot) term.list_ = &lists_[*record.slot]->postings;
  return term;
}

TermDictionary::LongList* TermDictionary::cached(std::string_view term) const {
  if (cache_.empty()) return nullptr;
  LongList* list = cache_[cache_place(term)];
  return list && list->term == term ? list : nullptr;
}

void TermDictionary::remember(std::string_view term, size_t slot) {
  if (lists_.size() < kListsWorthACache) return;
  cache_.resize(kCacheSlots);
  cache_[cache_place(term)] = lists_[slot].get();
}

size_t TermDictionary::promote(std::string_view term, std::string_view run, DocId doc,
                               std::string_view body) {
  size_t slot = lists_.size();
  if (free_slots_.empty()) {
    lists_.emplace_back();
  } else {
    slot = free_slots_.back();
    free_slots_.pop_back();
  }
  lists_[slot] = std::make_unique<LongList>();
  lists_[slot]->term = term;
  PostingList& list = lists_[slot]->postings;
  change_list(list, [&] {
    for (RunReader reader(run); reader.next();) list.insert(reader.doc(), reader.body());
    list.insert(doc, body);
  });
  return slot;
}

void TermDictionary::release(size_t slot) {
  if (!cache_.empty()) cache_[cache_place(lists_[slot]->term)] = nullptr;
  bytes_ -= lists_[slot]->postings.memory_usage();
  lists_[slot].reset();
  free_slots_.push_back(static_cast<uint32_t>(slot));
}

void TermDictionary::change_list(PostingList& list, FunctionRef<void()> change) {
  bytes_ -= list.memory_usage();
  list_runs_ -= list.runs().size();
  change();
  bytes_ += list.memory_usage();
  list_runs_ += list.runs().size();
}

void TermDictionary::rewrite(Leaves::iterator leaf, size_t offset, size_t count, std::string_view bytes) {
  PackedBytes& content = leaf->second;
  bytes_ -= content.capacity();
  content.splice(offset, count, bytes);
  bytes_ += content.capacity();
  if (bytes.size() >= count) {
    if (content.size() > kMaxLeafBytes) split(leaf);
  } else if (leaf != leaves_.begin()) {
    const auto previous = std::prev(leaf);
    if (content.size() > 0 && previous->second.size() + content.size() > kMaxLeafBytes / 2) return;
    const auto joined = leaves_.extract(leaf);
    bytes_ -= joined.mapped().capacity();
    rewrite(previous, previous->second.size(), 0, joined.mapped().view());
  }
}

void TermDictionary::split(Leaves::iterator leaf) {
  PackedBytes& content = leaf->second;
  const std::string_view bytes = content.view();
  Record last_kept = read_record(bytes, 0);
  if (last_kept.size == bytes.size()) return;
  Record first_moved = read_record(bytes, last_kept.size);
  while (first_moved.offset < bytes.size() / 2 && first_moved.offset + first_moved.size < bytes.size())
    last_kept = std::exchange(first_moved, read_record(bytes, first_moved.offset + first_moved.size));

  const auto shared = std::ranges::mismatch(last_kept.term, first_moved.term).in1 - last_kept.term.begin();
  const auto second = leaves_.emplace_hint(std::next(leaf), first_moved.term.substr(0, shared + 1),
                                           PackedBytes(bytes.substr(first_moved.offset)));
  bytes_ -= content.capacity();
  content.truncate(first_moved.offset);
  bytes_ += content.capacity() + second->second.capacity();
}

}  // namespace dunlin::search
