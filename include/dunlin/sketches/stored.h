#pragma once

#include <memory>
#include <optional>

#include "dunlin/sketches/bloom_filter.h"
#include "dunlin/sketches/count_min.h"
#include "dunlin/sketches/cuckoo_filter.h"
#include "dunlin/sketches/t_digest.h"
#include "dunlin/sketches/top_k.h"
#include "dunlin/types/member_hint.h"
#include "dunlin/types/value_type.h"

namespace dunlin::sketches {

template <class Sketch>
constexpr ValueType value_type_of() {
  if constexpr (std::same_as<Sketch, BloomFilter>) return ValueType{7};
  if constexpr (std::same_as<Sketch, CuckooFilter>) return ValueType{8};
  if constexpr (std::same_as<Sketch, CountMin>) return ValueType{9};
  if constexpr (std::same_as<Sketch, TopK>) return ValueType{10};
  if constexpr (std::same_as<Sketch, TDigest>) return ValueType{11};
}

/// A sketch as the value of a key. It is too large for an entry, so it has a block of its own.
template <class Sketch>
class Stored {
 public:
  static constexpr ValueType kType = value_type_of<Sketch>();
  static constexpr bool kKeepsKeyWhenEmpty = true;

  /// Holds nothing, and may only be destroyed: the result of a failed load.
  Stored() = default;
  explicit Stored(Sketch sketch) : sketch_(new(allocate(sizeof(Sketch))) Sketch(std::move(sketch))) {}

  Sketch& sketch() { return *sketch_; }
  const Sketch& sketch() const { return *sketch_; }

  Stored clone() const { return Stored(*sketch_); }
  size_t size() const { return sketch_->size(); }
  bool empty() const { return size() == 0; }
  /// What Redis tells of every module's value.
  static std::string_view encoding_name() { return "raw"; }
  size_t memory_usage(size_t /*samples*/) const {
    return usable_size(sketch_.get()) + sketch_->memory_usage();
  }
  uint64_t compact(Compactor& compactor, uint64_t cursor) {
    if (cursor == 0) sketch_.reset(static_cast<Sketch*>(compactor.move(sketch_.release())));
    return sketch_->compact(compactor, cursor);
  }

  void prefetch_member(const MemberHint& hint) const {
    if (hint.step == 0) prefetch(sketch_.get());
    if constexpr (requires { sketch_->parts(); }) {
      if (hint.step == 1) prefetch(&sketch_->parts().back());
    }
    if constexpr (requires { sketch_->prefetch(hint.member); }) {
      if (hint.step == 2) sketch_->prefetch(hint.member);
    }
  }

 private:
  struct Destroy {
    void operator()(Sketch* sketch) const {
      std::destroy_at(sketch);
      FreeBlock()(sketch);
    }
  };

  std::unique_ptr<Sketch, Destroy> sketch_;
};

}  // namespace dunlin::sketches
