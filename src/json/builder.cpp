#include "dunlin/json/builder.h"

#include <bit>
#include <cstring>
#include <vector>

#include "dunlin/base/siphash.h"

namespace dunlin::json {
namespace {

/// With more names than this the filter fills up, and one pass with a table is cheaper.
constexpr size_t kMostFilteredNames = 64;

/// Nine bits that most names of one object differ in. A collision costs only a search.
size_t fingerprint_of(std::string_view name) {
  if (name.empty()) return 0;
  const auto byte = [&](size_t at) { return uint32_t{static_cast<uint8_t>(name[at])}; };
  const uint32_t sample = byte(0) | byte(name.size() / 2) << 8 | byte(name.size() - 1) << 16 |
                          static_cast<uint32_t>(name.size()) << 24;
  return sample * 0x9e3779b1U >> 23;
}

}  // namespace

void Builder::copy(Value value) {
  if (!is_reference(value.tag())) {
    out_.append(value.bytes());
  } else if (value.kind() == Kind::kString) {
    string(value.string(), value.is_plain_string());
  } else if (value.kind() == Kind::kArray) {
    const Open array = open();
    value.for_each_element([&](Value element) { copy(element); });
    close_array(array);
  } else {
    const Open object = open();
    value.for_each_member([&](std::string_view text, Value member) {
      string(text);
      copy(member);
    });
    close_object(object);
  }
}

void Builder::name(Open& object, std::string_view text, bool is_plain) {
  const size_t fingerprint = fingerprint_of(text);
  uint64_t& word = object.seen_[fingerprint / 64];
  const uint64_t bit = uint64_t{1} << fingerprint % 64;
  if (++object.names_ > kMostFilteredNames ||
      ((word & bit) != 0 && fits() && find_member(body_of(object), text))) {
    object.may_repeat_ = true;
  }
  word |= bit;
  string(text, is_plain);
}

void Builder::close_object(const Open& object) {
  if (object.may_repeat_ && fits()) drop_repeated_names(object);
  close(object, Tag::kObject, Tag::kWideObject);
}

// A container starts wide and is narrowed, since then only short bodies have to move.
void Builder::close(const Open& container, Tag packed, Tag wide) {
  const std::string_view body = body_of(container);
  char* start = out_.data() + container.start_;
  if (body.size() > kMaxPacked) {
    store(start, wide);
    store(start + 1, static_cast<uint32_t>(body.size()));
    return;
  }
  store(start, packed);
  store(start + 1, static_cast<uint16_t>(body.size()));
  out_.commit(copy_bytes(body, start + kPackedHeader));
}

void Builder::drop_repeated_names(const Open& object) {
  const std::string_view body = body_of(object);
  // For each name, 1 more than the offset of its last member.
  std::vector<uint32_t> table(std::bit_ceil(object.names_ + object.names_ / 2 + 1));
  const auto slot_of = [&](const char* member) -> uint32_t& {
    const std::string_view text = body_at(member);
    for (size_t at = hash_bytes(text);; ++at) {
      uint32_t& slot = table[at & (table.size() - 1)];
      if (slot == 0 || body_at(&body[slot - 1]) == text) return slot;
    }
  };
  bool repeats = false;
  for (const char* at = body.begin(); at != body.end(); at = skip_values(at, 2))
    repeats |= std::exchange(slot_of(at), static_cast<uint32_t>(at - body.begin() + 1)) != 0;
  if (!repeats) return;

  Buffer kept;
  std::vector<bool> is_written(table.size());
  for (const char* at = body.begin(); at != body.end(); at = skip_values(at, 2)) {
    const uint32_t& slot = slot_of(at);
    if (is_written[&slot - table.data()]) continue;
    is_written[&slot - table.data()] = true;
    kept.append({&body[slot - 1], skip_values(&body[slot - 1], 2)});
  }
  out_.truncate(object.start_ + kWideHeader);
  out_.append(kept.view());
}

}  // namespace dunlin::json
