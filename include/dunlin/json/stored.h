#pragma once

#include <array>
#include <string_view>

#include "dunlin/base/compactor.h"
#include "dunlin/json/value.h"

/// Making, copying, measuring and freeing what stored values refer to.
namespace dunlin::json {

/// The stored form of a flat value: its own bytes if it is packed, and otherwise a reference to a new heap
/// object. Exactly one chunk or document must take it over.
class Stored {
 public:
  explicit Stored(Value flat) : flat_(flat) {
    if (is_wide(flat.tag())) make_large();
  }
  /// A reference, however small the container or string is.
  static Stored large(Value flat);

  std::string_view bytes() const {
    return is_reference(tag_at(reference_.data())) ? std::string_view(reference_.data(), kReferenceSize)
                                                   : flat_.bytes();
  }

 private:
  void make_large();

  Value flat_;
  std::array<char, kReferenceSize> reference_{};
};

/// All of these take a stored value, and do nothing if it is no reference.
void free_referent(const char* at);
/// Makes a reference that was copied point to a copy of its own.
void clone_referent(char* at);
/// Unless `is_exact`, a container of many chunks is judged by a sample.
size_t referent_bytes(const char* at, bool is_exact);
/// It stops counting once it is past `limit`.
size_t count_blocks(const char* at, size_t limit);
/// See Compactor.
uint64_t compact_referent(const char* at, Compactor& compactor, uint64_t cursor);

}  // namespace dunlin::json
