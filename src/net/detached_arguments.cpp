#include "dunlin/net/detached_arguments.h"

#include <algorithm>
#include <cassert>

namespace dunlin {

void DetachedArguments::begin(size_t offset, std::string_view header, size_t size, std::string_view arrived) {
  assert(missing_ == 0 && !arrived.empty() && arrived.size() < size);
  arguments_.push_back({offset + kStandIn.size(), std::string(header), std::make_shared<Sds>()});
  make_room(arrived.size(), size);
  arguments_.back().bytes->append(arrived);
  missing_ = size - arrived.size();
  extra_size_ += header.size() - kStandIn.size() + arrived.size();
}

// An announced size is believed only once a share of it has arrived, which keeps a liar from costing much
// memory. Growing copies no more than about that share.
void DetachedArguments::make_room(size_t arrived, size_t size) {
  constexpr size_t kTrustedShare = 128;
  constexpr size_t kGrowth = 4;
  const size_t proof = size / kTrustedShare;
  arguments_.back().bytes->reserve(arrived >= proof ? size : std::min(arrived * kGrowth, proof));
}

std::span<char> DetachedArguments::prepare() {
  assert(missing_ > 0);
  Sds& bytes = *arguments_.back().bytes;
  if (bytes.spare().empty()) make_room(bytes.size(), bytes.size() + missing_);
  const std::span<char> spare = bytes.spare();
  return spare.first(std::min(spare.size(), missing_));
}

void DetachedArguments::received(size_t size) {
  arguments_.back().bytes->extend(size);
  extra_size_ += size;
  missing_ -= size;
  if (missing_ == 0) whole_.add(arguments_.back().bytes);
}

size_t DetachedArguments::memory_usage() const {
  // The allocator may round a string up by a quarter, but those pages are never touched.
  const Sds& last = *arguments_.back().bytes;
  return arguments_.capacity() * sizeof(Argument) + whole_.memory_usage() +
         (missing_ > 0 ? std::min(last.capacity(), last.size() + missing_) : 0);
}

AwaitedArgument DetachedArguments::as_sent(AwaitedArgument awaited) const {
  constexpr size_t kLineBreak = 2;
  const Argument& last = arguments_.back();
  if (missing_ == 0 && awaited.begin != last.offset)
    return awaited.end == 0 ? awaited
                            : AwaitedArgument{awaited.begin + extra_size_, awaited.end + extra_size_};
  const size_t arrived_end = last.offset + extra_size_;
  return {.begin = arrived_end - last.bytes->size(), .end = arrived_end + missing_ + kLineBreak};
}

void DetachedArguments::fill_in(std::string_view text, std::span<std::string_view> args) const {
  assert(missing_ == 0);
  auto next = arguments_.begin();
  for (std::string_view& arg : args) {
    if (next != arguments_.end() && arg.data() == text.data() + next->offset) arg = (next++)->bytes->view();
  }
}

void DetachedArguments::for_each_piece(std::string_view text,
                                       FunctionRef<void(std::string_view)> visit) const {
  assert(missing_ == 0);
  size_t done = 0;
  for (const Argument& argument : arguments_) {
    visit(text.substr(done, argument.offset - kStandIn.size() - done));
    visit(argument.header);
    visit(argument.bytes->view());
    done = argument.offset;
  }
  visit(text.substr(done));
}

}  // namespace dunlin
