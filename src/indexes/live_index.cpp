#include "dunlin/indexes/live_index.h"

#include <algorithm>
#include <cassert>

namespace dunlin::indexes {

using search::DocId;

LiveIndex::LiveIndex(search::Definition definition, KeyReader reader, Database& db, Reclaimer& reclaimer,
                     search::Stemmers& stemmers)
    : db_(db),
      reclaimer_(reclaimer),
      index_(std::make_unique<search::Index>(std::move(definition), stemmers)),
      reader_(std::move(reader)) {}

void LiveIndex::before_change(const Entry& entry) {
  if (!KeyReader::is_candidate(definition(), entry)) return;
  settle();
  const DocId doc = index_->docs().find(entry.key());
  if (doc != search::kNoDoc) held_ = {doc, reader_.read(definition(), entry).document};
}

void LiveIndex::after_change(const Entry& entry) {
  if (KeyReader::is_candidate(definition(), entry)) learn(entry);
}

void LiveIndex::settle() {
  if (!held_) return;
  index_->remove(held_->doc, held_->document);
  held_.reset();
}

void LiveIndex::learn(const Entry& entry) {
  if (!reader_.passes_filter(entry)) return;
  const Ticks start = read_ticks();
  KeyReader::Outcome outcome = reader_.read(definition(), entry);
  if (!outcome.problem.empty()) {
    failures_ = {failures_.count + 1, std::move(outcome.problem), std::string(entry.key())};
  } else if (held_ && index_->docs().name(held_->doc) == entry.key()) {
    index_->update(held_->doc, held_->document, outcome.document);
    held_.reset();
  } else {
    index_->add(entry.key(), outcome.document);
  }
  indexing_ticks_ += ticks_between(start, read_ticks());
}

void LiveIndex::clear() {
  auto empty = std::make_unique<search::Index>(definition(), index_->text().stemmers());
  held_.reset();
  discard();
  index_ = std::move(empty);
  failures_ = {};
}

void LiveIndex::discard() {
  constexpr size_t kFewDocuments = 64;
  if (index_->docs().size() <= kFewDocuments) return;
  const size_t bytes = search::IndexSize(*index_).total();
  reclaimer_.free_later(std::move(index_), 1, bytes);
}

Status LiveIndex::widen(search::Definition wider) {
  KeyReader reader = DUNLIN_TRY(KeyReader::of(wider));
  settle();
  reader_ = std::move(reader);
  index_->widen(std::move(wider));
  return {};
}

void LiveIndex::scan(const TimeBudget& budget) {
  settle();
  while (!scan_->has_wrapped || !scan_->keys.empty()) {
    if (scan_->keys.empty()) {
      scan_->cursor = db_.table().scan(scan_->cursor, [this](const Entry& entry) {
        ++scan_->visited;
        if (KeyReader::is_candidate(definition(), entry)) scan_->keys.emplace_back(entry.key());
      });
      scan_->has_wrapped = scan_->cursor == 0;
    } else {
      const Entry* entry = db_.table().find({scan_->keys.back()});
      scan_->keys.pop_back();
      if (entry) catch_up(*entry);
    }
    if (budget.spent()) return;
  }
  scan_.reset();
}

void LiveIndex::catch_up(const Entry& entry) {
  const DocId doc = index_->docs().find(entry.key());
  if (doc != search::kNoDoc && index_->is_up_to_date(doc)) return;
  if (doc != search::kNoDoc) before_change(entry);
  after_change(entry);
  settle();
}

double LiveIndex::progress() const {
  if (!scan_) return 1;
  // Keys come and go meanwhile, so the count is only a guide.
  constexpr double kAlmostDone = 0.99;
  const auto total = static_cast<double>(std::max<size_t>(db_.table().size(), 1));
  return std::min(static_cast<double>(scan_->visited - scan_->keys.size()) / total, kAlmostDone);
}

std::vector<std::string> LiveIndex::keys() const {
  const search::DocTable& docs = index_->docs();
  std::vector<std::string> keys;
  for (DocId doc = docs.next(1); doc != search::kEnd; doc = docs.next(doc + 1))
    keys.emplace_back(docs.name(doc));
  if (!scan_) return keys;
  db_.table().for_each([&](const Entry& entry) {
    if (KeyReader::is_candidate(definition(), entry) && docs.find(entry.key()) == search::kNoDoc &&
        reader_.passes_filter(entry) && reader_.read(definition(), entry).problem.empty())
      keys.emplace_back(entry.key());
  });
  return keys;
}

const Entry& LiveIndex::entry_of(DocId doc) const {
  const Entry* entry = db_.table().find({index_->docs().name(doc)});
  assert(entry && KeyReader::is_candidate(definition(), *entry));
  return *entry;
}

}  // namespace dunlin::indexes
