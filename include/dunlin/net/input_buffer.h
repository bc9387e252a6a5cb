#pragma once

#include <span>
#include <string_view>

#include "dunlin/base/memory.h"
#include "dunlin/resp/request_parser.h"

namespace dunlin {

/// A connection's bytes that have arrived and not yet been executed. During a turn they usually lie in
/// space that the turn lends; only what is left over afterwards gets memory of its own.
class InputBuffer {
 public:
  std::string_view view() const { return bytes_; }
  size_t capacity() const { return capacity_; }

  /// Where to receive next: in `lent`, unless too much is waiting already. Invalidates view().
  std::span<char> prepare(std::span<char> lent, AwaitedArgument awaited = {});
  void received(size_t size) { bytes_ = {bytes_.data(), bytes_.size() + size}; }
  void consume(size_t size) { bytes_.remove_prefix(size); }

  /// Stops using lent space, and gives back memory that it no longer needs.
  void settle() {
    if (bytes_.size() * 4 < capacity_ || (!owned_ && !bytes_.empty())) move_to_own(bytes_.size());
  }

 private:
  void move_to_own(size_t capacity);

  std::string_view bytes_;
  Block<char> owned_;
  size_t capacity_ = 0;
};

}  // namespace dunlin
