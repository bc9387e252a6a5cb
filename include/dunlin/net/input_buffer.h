#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <string_view>

#include "dunlin/base/memory.h"
#include "dunlin/net/detached_arguments.h"
#include "dunlin/resp/request_parser.h"

namespace dunlin {

/// A connection's bytes that have arrived and not yet been executed. During a turn they usually lie in
/// space that the turn lends; only what is left over afterwards gets memory of its own.
class InputBuffer {
 public:
  /// Where to receive: first more of a detached argument, then text. Either may be empty.
  struct Room {
    std::span<char> argument;
    std::span<char> text;
  };

  /// The text to parse.
  std::string_view view() const { return bytes_; }
  /// Null unless the first request has any.
  const DetachedArguments* detached() const { return detached_.get(); }
  /// These two include the detached arguments.
  size_t size() const { return bytes_.size() + (detached_ ? detached_->extra_size() : 0); }
  size_t capacity() const {
    // Their text counts even while it lies in lent space, since it will outlast the turn.
    return detached_ ? std::max(capacity_, bytes_.size()) + detached_->memory_usage() : capacity_;
  }

  /// Text goes to `lent`, unless too much is waiting already. Invalidates view().
  Room prepare(std::span<char> lent);
  /// `size` bytes have been written to the Room, from its start.
  void received(size_t size);
  /// Drops the first request, whose text has `size` bytes.
  void consume(size_t size) {
    bytes_.remove_prefix(size);
    if (detached_) [[unlikely]]
      detached_.reset();
  }
  void clear() { consume(bytes_.size()); }

  /// If the argument that the first request awaits is long, the rest of it will bypass the text.
  /// True if that starts now, and for an argument so long that it is worth a receive of its own.
  bool detach_if_long(AwaitedArgument awaited) {
    return awaited.end - awaited.begin > kShortArgument && detach(awaited);
  }
  /// Stops using lent space, and gives back memory that it no longer needs.
  void settle() {
    if (bytes_.size() * 4 < capacity_ || (!owned_ && !bytes_.empty())) move_to_own(bytes_.size());
  }

 private:
  /// With its line break.
  static constexpr size_t kShortArgument = LongArguments::kShortSize + 2;

  std::span<char> prepare_text(std::span<char> lent);
  bool detach(AwaitedArgument awaited);
  void move_to_own(size_t capacity);

  std::string_view bytes_;
  Block<char> owned_;
  size_t capacity_ = 0;
  std::unique_ptr<DetachedArguments> detached_;
  bool reads_little_ = false;
};

}  // namespace dunlin
