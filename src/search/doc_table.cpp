#include "dunlin/search/doc_table.h"

#include <algorithm>
#include <bit>

#include "dunlin/base/siphash.h"

namespace dunlin::search {
namespace {

constexpr size_t kMaxDocsPerBucket = 2;

}  // namespace

DocId DocTable::add(std::string_view name) {
  if (const size_t count = buckets_.size(); ++size_ > count * kMaxDocsPerBucket) {
    buckets_.push_back(kNoDoc);
    link_chain(std::exchange(buckets_[count - std::bit_floor(count)], kNoDoc));
  }
  const DocId doc = rows_.next_unused(first_free_);
  first_free_ = doc + 1;
  rows_.set(doc, {.next_in_bucket = std::exchange(buckets_[bucket_of(name)], doc)});
  names_.set(doc, name);
  return doc;
}

void DocTable::remove(DocId doc) {
  DocId* link = &buckets_[bucket_of(name(doc))];
  while (*link != doc) link = &rows_[*link].next_in_bucket;
  *link = rows_[doc].next_in_bucket;
  names_.set(doc, {});
  stamps_.erase(doc);
  rows_.erase(doc);
  first_free_ = std::min(first_free_, doc);
  if (--size_ >= buckets_.size()) return;
  const DocId chain = buckets_.back();
  buckets_.pop_back();
  link_chain(chain);
}

void DocTable::stamp(DocId doc, float score, uint32_t generation) {
  const Stamp wanted{score, generation};
  if (wanted == Stamp()) {
    stamps_.erase(doc);
  } else {
    stamps_.set(doc, wanted);
  }
}

DocId DocTable::find(std::string_view name) const {
  DocId doc = buckets_.empty() ? kNoDoc : buckets_[bucket_of(name)];
  while (doc != kNoDoc && names_[doc] != name) doc = rows_[doc].next_in_bucket;
  return doc;
}

/// The low bits of the hash name a bucket. Until that exists, the one that it will split from stands in.
size_t DocTable::bucket_of(std::string_view name) const {
  const size_t full_count = std::bit_ceil(buckets_.size());
  const size_t bucket = hash_bytes(name) & (full_count - 1);
  return bucket < buckets_.size() ? bucket : bucket - full_count / 2;
}

/// Puts each document of a chain that no bucket holds into the one where it now belongs.
void DocTable::link_chain(DocId first) {
  for (DocId doc = first; doc != kNoDoc;) {
    const DocId behind = std::exchange(buckets_[bucket_of(name(doc))], doc);
    doc = std::exchange(rows_[doc].next_in_bucket, behind);
  }
}

}  // namespace dunlin::search
