#include "dunlin/containers/listpack.h"

#include <algorithm>
#include <array>
#include <bit>

#include "dunlin/base/bytes.h"
#include "dunlin/containers/listpack_encoding.h"

namespace dunlin::listpack {
namespace {

constexpr size_t kMaxHeadSize = 9;
constexpr size_t kMaxLengthFieldSize = 5;

size_t shortest_length_field_size(size_t length) { return (std::bit_width(length) + 6) / 7; }

bool has_sound_frame(std::string_view bytes) {
  return bytes.size() >= kEmpty.size() && load<uint8_t>(&bytes.back()) == kEndMark &&
         load<uint32_t>(bytes.data()) == bytes.size();
}

/// The size of the entry that `rest` starts with, if it is whole and ends in its own length.
template <size_t (*kFieldSize)(size_t)>
std::optional<size_t> checked_entry_size(std::string_view rest) {
  // Near the end it decodes from a padded copy, so as not to read past the input.
  std::array<char, kMaxHeadSize> padded{};
  const char* head = rest.data();
  if (rest.size() < padded.size()) {
    rest.copy(padded.data(), padded.size());
    head = padded.data();
  }
  if (load<uint8_t>(head) > kInt64) return std::nullopt;
  const size_t length = entry_length(head);
  const size_t size = length + kFieldSize(length);
  if (size > rest.size()) return std::nullopt;
  if (size == length + 1) return load<uint8_t>(&rest[length]) == length ? std::optional(size) : std::nullopt;
  std::array<char, kMaxLengthFieldSize> field{};
  const std::string_view expected(field.data(), write_length(field.data(), length, size - length));
  return rest.substr(length).starts_with(expected) ? std::optional(size) : std::nullopt;
}

/// False if an entry of `bytes` is damaged. Requires a sound frame.
template <size_t (*kOldSize)(size_t), size_t (*kNewSize)(size_t)>
bool resize_length_fields(std::string_view bytes, std::string& result) {
  result = bytes.substr(0, kHeaderSize);
  for (std::string_view rest = bytes.substr(kHeaderSize, bytes.size() - kEmpty.size()); !rest.empty();) {
    const auto size = checked_entry_size<kOldSize>(rest);
    if (!size) return false;
    const size_t length = entry_length(&rest.front());
    std::array<char, kMaxLengthFieldSize> field{};
    result += rest.substr(0, length);
    result.append(field.data(), write_length(field.data(), length, kNewSize(length)));
    rest.remove_prefix(*size);
  }
  result += bytes.back();
  store(result.data(), static_cast<uint32_t>(result.size()));
  return true;
}

}  // namespace

std::optional<View> View::from_bytes(std::string_view bytes) {
  if (!has_sound_frame(bytes)) return std::nullopt;
  const View list(&bytes.front());
  size_t count = 0;
  for (Position at = begin(); at != list.end(); ++count) {
    const auto size = checked_entry_size<length_field_size>(bytes.substr(at, list.end() - at));
    if (!size) return std::nullopt;
    at += *size;
  }
  const size_t stated = load<uint16_t>(&bytes[kCountField]);
  if (stated != kUnknownCount && stated != count) return std::nullopt;
  return list;
}

std::optional<View> View::from_any_release(std::string_view bytes, std::string& scratch) {
  if (const auto list = from_bytes(bytes); list || !has_sound_frame(bytes)) return list;
  if (!resize_length_fields<shortest_length_field_size, length_field_size>(bytes, scratch))
    return std::nullopt;
  return from_bytes(scratch);
}

std::optional<std::string> with_shortest_lengths(std::string_view bytes) {
  constexpr size_t kFirstLengthThatDiffers = (1 << 14) - 1;
  std::string converted;
  if (bytes.size() <= kFirstLengthThatDiffers ||
      !resize_length_fields<length_field_size, shortest_length_field_size>(bytes, converted) ||
      converted.size() == bytes.size()) {
    return std::nullopt;
  }
  return converted;
}

size_t View::count_entries() const {
  size_t count = 0;
  for (Position at = end(); at != begin(); at = previous(at)) ++count;
  return count;
}

}  // namespace dunlin::listpack

namespace dunlin {

ListPack::ListPack(listpack::View original) : block_(allocate_block<char>(original.bytes().size())) {
  copy_bytes(original.bytes(), block_.get());
}

void ListPack::splice(Position at, size_t count, std::span<const Element> elements) {
  const size_t old_size = bytes().size();
  Position rest = at;
  size_t removed = 0;
  for (; removed < count && rest != old_size - 1; ++removed) rest = view().next(rest);
  size_t new_rest = at;
  for (const Element element : elements) new_rest += listpack::ShortestForm(element).size();
  const size_t new_size = old_size - rest + new_rest;

  if (new_size > old_size) make_room(new_size);
  char* const data = block_.get();
  if (new_rest != rest) std::memmove(data + new_rest, data + rest, old_size - rest);
  char* to = data + at;
  for (const Element element : elements) to = listpack::ShortestForm(element).write(to);
  update_header(new_size, elements.size(), removed);
  if (new_size < old_size && size_class(new_size) < memory_usage()) resize_block(block_, new_size);
}

void ListPack::push_back(Element element) {
  const listpack::ShortestForm form(element);
  const size_t new_size = bytes().size() + form.size();
  make_room(new_size);
  store(form.write(block_.get() + view().end()), listpack::kEndMark);
  update_header(new_size, 1, 0);
}

/// The allocator's size classes grow geometrically, so appending seldom moves the block.
void ListPack::make_room(size_t size) {
  if (size > memory_usage()) resize_block(block_, size_class(size));
}

void ListPack::update_header(size_t size, size_t added, size_t removed) {
  store(block_.get(), static_cast<uint32_t>(size));
  char* const count_field = block_.get() + listpack::kCountField;
  if (const size_t count = load<uint16_t>(count_field); count != listpack::kUnknownCount) {
    store(count_field, static_cast<uint16_t>(std::min(count + added - removed, listpack::kUnknownCount)));
  }
}

Status ListPack::check_invariants() const {
  if (memory_usage() < bytes().size()) return Error("the size exceeds the block");
  if (!listpack::View::from_bytes(bytes())) return Error("the bytes are not a well-formed listpack");
  return {};
}

}  // namespace dunlin
