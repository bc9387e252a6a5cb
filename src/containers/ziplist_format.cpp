#include "dunlin/containers/ziplist_format.h"

#include <algorithm>
#include <functional>

#include "dunlin/containers/listpack_encoding.h"

namespace dunlin::ziplist {
namespace {

using listpack::kCountField;
using listpack::kUnknownCount;

void move_bytes(char* to, const char* from, size_t size) {
  if (to != from) copy_bytes({from, size}, to);
}

}  // namespace

Position View::position_of(size_t index) const {
  const size_t count = size();
  if (index >= count) return end();
  if (index <= count / 2) {
    Position at = begin();
    for (; index > 0; --index) at = next(at);
    return at;
  }
  Position at = end();
  for (size_t steps = count - index; steps > 0; --steps) at = previous(at);
  return at;
}

Position View::find(std::string_view text, size_t stride) const {
  const std::optional<int64_t> number = parse_integer(text);
  const auto matches = [&](Element element) {
    if (element.is_integer()) return number && element.integer() == *number;
    const std::string_view bytes = element.bytes();
    if (bytes.size() != text.size()) return false;
    // Names in one collection tend to share their start, so the last byte tells them apart best.
    return text.empty() || (bytes.back() == text.back() && bytes == text);
  };
  const char* const stop = data() + end();
  for (const char* at = data() + begin(); at != stop;) {
    if (matches(listpack::element_of(at))) return at - data();
    at += listpack::entry_size(at);
    for (size_t skip = stride; skip > 1 && at != stop; --skip) at += listpack::entry_size(at);
  }
  return end();
}

Splice::Splice(View list, Position at, size_t count, std::span<const Element> elements)
    : elements_(elements), old_size_(list.bytes().size()), from_(at), to_(at) {
  for (const Position end = list.end(); removed_ < count && to_ != end; ++removed_) to_ = list.next(to_);
  for (const Element element : elements) inserted_bytes_ += listpack::ShortestForm(element).size();
}

void Splice::apply(const char* source, char* target) const {
  const size_t old_count = load<uint16_t>(source + kCountField);

  // In this order neither move overwrites what the other has yet to read.
  const bool front_first = std::less_equal<>()(target, source);
  if (front_first) move_bytes(target, source, from_);
  move_bytes(target + from_ + inserted_bytes_, source + to_, old_size_ - to_);
  if (!front_first) move_bytes(target, source, from_);

  char* entry = target + from_;
  for (const Element element : elements_) entry = listpack::ShortestForm(element).write(entry);

  store(target, static_cast<uint32_t>(new_size()));
  size_t count = old_count + elements_.size() - removed_;
  if (old_count == kUnknownCount) count = removed_ > elements_.size() ? View(target).size() : kUnknownCount;
  store(target + kCountField, static_cast<uint16_t>(std::min(count, kUnknownCount)));
}

}  // namespace dunlin::ziplist
