#pragma once

#include "dunlin/types/hash.h"

namespace dunlin {

class PairNode;

/// A Hash without the fields whose deadlines are before `now`, for when those cannot be removed first.
/// Hash documents the members.
///
/// In a ZipList the due fields come first. In a table a pick is drawn again if it is due; when that happens
/// too often, the table gets an index of the others and keeps it. So many due fields cost one walk, not one a
/// call.
class LiveFields {
 public:
  /// `enough` is the most fields that will be sampled; counting may stop there.
  LiveFields(const Hash& hash, UnixMillis now, size_t enough = SIZE_MAX)
      : hash_(hash), now_(now), size_(has_due() ? count(enough) : hash.size()) {}

  /// Exact, or else at least `enough`.
  size_t size() const { return size_; }
  void for_each(Hash::Visitor visit) const;
  Element random_field(Random& random) const;
  void sample(size_t count, Random& random, Hash::Visitor visit) const;
  void draw(Random& random, FunctionRef<bool(Element field, Element value)> visit) const;

 private:
  bool has_due() const { return hash_.next_deadline() < now_; }
  size_t count(size_t enough) const;
  /// Requires a ZipList.
  ZipList::Position position_of(size_t index) const;

  /// These require a table.
  bool is_live(const PairNode& node) const;
  size_t candidate_count() const;
  PairNode& random_node(Random& random) const;

  const Hash& hash_;
  UnixMillis now_;
  size_t size_;
};

}  // namespace dunlin
