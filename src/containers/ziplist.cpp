#include "dunlin/containers/ziplist.h"

#include <algorithm>

#include "dunlin/base/bytes.h"
#include "dunlin/containers/listpack_encoding.h"

namespace dunlin {

// The block always spans the whole size class of the list's bytes, so its capacity needs no field.
ZipList::ZipList(ziplist::View original) : block_(allocate_block<char>(size_class(original.bytes().size()))) {
  copy_bytes(original.bytes(), block_.get());
}

std::optional<ZipList> ZipList::from_bytes(std::string_view bytes) {
  std::string scratch;
  const auto checked = listpack::View::from_any_release(bytes, scratch);
  if (!checked) return std::nullopt;
  ZipList list{ziplist::View(checked->bytes())};
  store(list.block_.get() + listpack::kCountField,
        static_cast<uint16_t>(std::min(checked->size(), listpack::kUnknownCount)));
  return list;
}

void ZipList::replace(Position at, Element element) {
  if (const listpack::ShortestForm form(element); form.size() == next(at) - at) {
    form.write(block_.get() + at);
  } else {
    splice(at, 1, {&element, 1});
  }
}

void ZipList::splice(Position at, size_t count, std::span<const Element> elements) {
  const ziplist::Splice change(view(), at, count, elements);
  const size_t old_capacity = size_class(change.old_size());
  const size_t capacity = size_class(change.new_size());
  if (capacity > old_capacity) resize_block(block_, capacity);
  change.apply(block_.get(), block_.get());
  if (capacity < old_capacity) resize_block(block_, capacity);
}

Status ZipList::check_invariants() const {
  if (memory_usage() < size_class(bytes().size())) return Error("the block is smaller than its size class");
  if (!listpack::View::from_bytes(bytes())) return Error("the bytes are not a well-formed listpack");
  return {};
}

}  // namespace dunlin
