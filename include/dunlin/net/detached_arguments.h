#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/containers/sds.h"
#include "dunlin/engine/request.h"

namespace dunlin {

/// The long arguments of one request, each received straight into a string of its own, which SET then keeps
/// as the value. In the request's text an empty argument stands in for each, so the parser need not know.
class DetachedArguments {
 public:
  /// Takes the place of an argument's header. The line break after the argument stays in the text.
  static constexpr std::string_view kStandIn = "$0\r\n";

  /// Begins an argument of `size` bytes whose `header` lay at `offset` of the text, with its first bytes.
  /// Requires that those are some but not all, and that no other is arriving.
  void begin(size_t offset, std::string_view header, size_t size, std::string_view arrived);

  /// The bytes that the last argument still lacks.
  size_t missing() const { return missing_; }
  /// Where to receive some of those. Requires that there are any.
  std::span<char> prepare();
  void received(size_t size);

  /// How many more bytes have arrived than the text holds.
  size_t extra_size() const { return extra_size_; }
  size_t memory_usage() const;
  /// Turns what the parser awaits in the text into a part of the request as it was sent.
  AwaitedArgument as_sent(AwaitedArgument awaited) const;

  /// The rest require the whole request, with `text` starting at it. This one replaces the stand-ins.
  void fill_in(std::string_view text, std::span<std::string_view> args) const;
  /// Visits the request as it was sent, piece by piece.
  void for_each_piece(std::string_view text, FunctionRef<void(std::string_view)> visit) const;
  const LongArguments& whole() const { return whole_; }

 private:
  struct Argument {
    /// Where its stand-in ends in the text.
    size_t offset;
    std::string header;
    std::shared_ptr<Sds> bytes;
  };

  void make_room(size_t arrived, size_t size);

  std::vector<Argument> arguments_;
  LongArguments whole_;
  size_t missing_ = 0;
  size_t extra_size_ = 0;
};

}  // namespace dunlin
