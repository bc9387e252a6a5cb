#include "dunlin/containers/ziplist_format.h"

#include <algorithm>
#include <array>
#include <functional>

namespace dunlin::ziplist {
namespace {

constexpr size_t kWidening = kWidePreviousSize - 1;

size_t previous_field_size(size_t previous) { return previous < kWidePrevious ? 1 : kWidePreviousSize; }
size_t previous_field_size_at(const char* entry) { return previous_field_size(load<uint8_t>(entry)); }

void write_previous(char* entry, size_t field_size, size_t previous) {
  if (field_size == 1) {
    store(entry, static_cast<uint8_t>(previous));
  } else {
    store(entry, kWidePrevious);
    store(entry + 1, static_cast<uint32_t>(previous));
  }
}

/// Tells `entry`, whose field is wide enough, the size of the entry before. The end mark has no such field.
void update_previous(char* entry, size_t previous) {
  if (load<uint8_t>(entry) != kEndMark) write_previous(entry, previous_field_size_at(entry), previous);
}

/// An element in its shortest form: all of an entry but the `previous` field.
class Encoded {
 public:
  explicit Encoded(Element element) {
    if (const auto value = element.to_integer()) {
      tag_ = integer_tag(*value);
      number_ = static_cast<uint64_t>(*value);
      number_size_ = Entry::integer_size(tag_);
      return;
    }
    text_ = element.bytes();
    if (text_.size() < kString14) {
      tag_ = static_cast<uint8_t>(text_.size());
    } else if (text_.size() < (size_t{1} << 14)) {
      tag_ = static_cast<uint8_t>(kString14 | (text_.size() >> 8));
      number_ = text_.size();
      number_size_ = 1;
    } else {
      number_ = __builtin_bswap32(static_cast<uint32_t>(text_.size()));
      number_size_ = 4;
    }
  }

  size_t size() const { return 1 + number_size_ + text_.size(); }

  void write(char* to) const {
    store(to++, tag_);
    for (size_t i = 0; i < number_size_; ++i) store(to++, static_cast<uint8_t>(number_ >> (8 * i)));
    copy_bytes(text_, to);
  }

 private:
  static uint8_t integer_tag(int64_t value) {
    if (value >= 0 && value <= kTwelve - kZero) return static_cast<uint8_t>(kZero + value);
    const int64_t magnitude = value < 0 ? ~value : value;
    if (magnitude <= INT8_MAX) return kInt8;
    if (magnitude <= INT16_MAX) return kInt16;
    if (magnitude < (1 << 23)) return kInt24;
    return magnitude <= INT32_MAX ? kInt32 : kInt64;
  }

  uint8_t tag_ = kString32;
  /// What follows the tag: an integer, or the rest of a length.
  uint64_t number_ = 0;
  size_t number_size_ = 0;
  std::string_view text_;
};

bool is_valid_tag(uint8_t tag) {
  return tag <= kString32 || tag == kInt16 || tag == kInt32 || tag == kInt64 ||
         (tag >= kInt24 && tag <= kInt8);
}

/// The size of the entry that `rest` starts with, if it is whole and names `previous` as the size before.
std::optional<size_t> validate_entry(std::string_view rest, size_t previous) {
  // Decoding from a padded copy cannot read past the input.
  std::array<char, kMaxEntryOverhead> head{};
  rest.copy(head.data(), head.size());
  const auto first = load<uint8_t>(head.data());
  const size_t stated = first < kWidePrevious ? first : load<uint32_t>(&head[1]);
  const Entry entry(head.data());
  const size_t size = static_cast<size_t>(entry.body - head.data()) + entry.body_size;
  if (first == kEndMark || stated != previous || !is_valid_tag(entry.tag) || size > rest.size()) {
    return std::nullopt;
  }
  return size;
}

void move_bytes(char* to, const char* from, size_t size) {
  if (to != from) std::memmove(to, from, size);
}

}  // namespace

size_t View::count_entries() const {
  size_t count = 0;
  for (Position at = end(); at != begin(); at = previous(at)) ++count;
  return count;
}

Position View::position_of(size_t index) const {
  const size_t count = size();
  if (index >= count) return end();
  // Stepping back decodes less, so it serves the middle too.
  if (index <= count / 3) {
    Position at = begin();
    for (; index > 0; --index) at = next(at);
    return at;
  }
  Position at = last();
  for (size_t steps = count - 1 - index; steps > 0; --steps) at = previous(at);
  return at;
}

Position View::find(std::string_view text, size_t stride) const {
  const std::optional<int64_t> number = parse_integer(text);
  const auto matches = [&](const Entry& entry) {
    if (entry.is_integer()) return number && entry.integer() == *number;
    if (entry.body_size != text.size()) return false;
    // Names in one collection tend to share their start, so the last byte tells them apart best.
    return text.empty() ||
           (entry.end()[-1] == text.back() && std::memcmp(entry.body, text.data(), text.size()) == 0);
  };
  const char* const stop = data_ + end();
  for (const char* at = data_ + begin(); at != stop;) {
    const Entry entry(at);
    if (matches(entry)) return at - data_;
    at = entry.end();
    for (size_t skip = stride; skip > 1 && at != stop; --skip) at = Entry(at).end();
  }
  return end();
}

std::optional<size_t> validate(std::string_view bytes) {
  if (bytes.size() < kEmpty.size() || load<uint8_t>(&bytes.back()) != kEndMark) return std::nullopt;
  const View list(bytes);
  if (list.bytes().size() != bytes.size()) return std::nullopt;
  size_t count = 0;
  size_t previous = 0;
  for (Position at = View::begin(); at != list.end(); at += previous, ++count) {
    const auto size = validate_entry(bytes.substr(at, list.end() - at), previous);
    if (!size) return std::nullopt;
    previous = *size;
  }
  const size_t stated = load<uint16_t>(&bytes[kCountField]);
  if (list.last() != list.end() - previous || (stated != kUnknownCount && stated != count)) {
    return std::nullopt;
  }
  return count;
}

bool overwrite(char* data, Position at, Element element) {
  const Encoded encoded(element);
  char* const content = data + at + previous_field_size_at(data + at);
  if (static_cast<size_t>(Entry(data + at).end() - content) != encoded.size()) return false;
  encoded.write(content);
  return true;
}

Splice::Splice(View list, Position at, size_t count, std::span<const Element> elements)
    : elements_(elements),
      old_size_(list.bytes().size()),
      from_(at),
      to_(at),
      size_before_(list.size_before(at)),
      size_before_rest_(size_before_) {
  for (const Position end = list.end(); removed_ < count && to_ != end; ++removed_) to_ = list.next(to_);
  for (const Element element : elements) {
    size_before_rest_ = previous_field_size(size_before_rest_) + Encoded(element).size();
    inserted_bytes_ += size_before_rest_;
  }
  cascade_end_ = to_;
  if (size_before_rest_ >= kWidePrevious) measure_cascade(list);
}

void Splice::measure_cascade(View list) {
  while (load<uint8_t>(&list.bytes()[cascade_end_]) < kWidePrevious) {
    last_widened_size_ = list.next(cascade_end_) - cascade_end_;
    cascade_end_ += last_widened_size_;
    ++widened_;
    if (last_widened_size_ + kWidening < kWidePrevious) break;
  }
}

void Splice::apply(const char* source, char* target) const {
  const size_t old_count = load<uint16_t>(source + kCountField);
  size_t last_size = View(source).size_before(old_size_ - 1);
  if (cascade_end_ == old_size_ - 1) last_size = widened_ > 0 ? last_size + kWidening : size_before_rest_;

  // In this order neither move overwrites what the other has yet to read.
  char* const rest = target + from_ + inserted_bytes_;
  const bool front_first = std::less_equal<>()(target, source);
  if (front_first) move_bytes(target, source, from_);
  move_bytes(rest, source + to_, old_size_ - to_);
  if (!front_first) move_bytes(target, source, from_);

  char* entry = target + from_;
  size_t previous = size_before_;
  for (const Element element : elements_) {
    const Encoded encoded(element);
    const size_t field_size = previous_field_size(previous);
    write_previous(entry, field_size, previous);
    encoded.write(entry + field_size);
    previous = field_size + encoded.size();
    entry += previous;
  }
  if (widened_ > 0) cascade(rest);
  update_previous(rest, size_before_rest_);

  store(target + kSizeField, static_cast<uint32_t>(new_size()));
  store(target + kLastField, static_cast<uint32_t>(new_size() - 1 - last_size));
  size_t count = old_count + elements_.size() - removed_;
  if (old_count == kUnknownCount) count = removed_ > elements_.size() ? View(target).size() : kUnknownCount;
  store(target + kCountField, static_cast<uint16_t>(std::min(count, kUnknownCount)));
}

void Splice::cascade(char* rest) const {
  char* end = rest + (cascade_end_ - to_);
  size_t shift = cascade_bytes();
  std::memmove(end + shift, end, old_size_ - cascade_end_);
  update_previous(end + shift, last_widened_size_ + kWidening);
  for (size_t size = last_widened_size_; shift > 0; shift -= kWidening) {
    char* const entry = end - size;
    const size_t previous = load<uint8_t>(entry);
    std::memmove(entry + 1 + shift, entry + 1, size - 1);
    write_previous(entry + shift - kWidening, kWidePreviousSize, previous + kWidening);
    end = entry;
    size = previous;
  }
}

}  // namespace dunlin::ziplist
