#pragma once

#include "dunlin/types/hash.h"

namespace dunlin {

/// A Hash without the fields whose deadlines are before `now`, for when those cannot be removed first.
/// Hash documents the members.
class LiveFields {
 public:
  LiveFields(const Hash& hash, UnixMillis now) : hash_(hash), now_(now), due_(hash.count_due(now)) {}

  size_t size() const { return hash_.size() - due_; }
  void for_each(Hash::Visitor visit) const;
  void sample(size_t count, Random& random, Hash::Visitor visit) const;
  void draw(Random& random, FunctionRef<bool(Element field, Element value)> visit) const;

 private:
  bool is_live(Element field) const;

  const Hash& hash_;
  UnixMillis now_;
  size_t due_;
};

}  // namespace dunlin
