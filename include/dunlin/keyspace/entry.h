#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <memory>
#include <new>
#include <span>
#include <string_view>

#include "dunlin/base/bytes.h"
#include "dunlin/base/clock.h"
#include "dunlin/base/element.h"
#include "dunlin/base/memory.h"
#include "dunlin/keyspace/value_kind.h"

namespace dunlin {

class CompressedText;
struct EncodedText;
class Hash;

/// A key with its value, in one allocation: `header | key | deadline, if any | value`.
///
/// The value is an unboxed integer, the bytes of a short string, or an object of one of the types. Whatever
/// changes the size (a new key, a first deadline) makes a new entry. kNever stands for no deadline.
///
/// The allocator rounds a block up by as much as a quarter, so a key can push a string of 1,000 bytes from
/// 1,024 to 1,280. Where two blocks take less than one, the value is a pointer to the string's own block.
///
/// A cold string may be compressed in its entry, and a cold hash inside its object. Both read as before,
/// within a DecodingScope.
class Entry {
 public:
  /// Longer strings are objects, so that replies can share them.
  static constexpr size_t kMaxEmbedded = 8 * 1024;

  /// Keeps `value` in the most compact form that reads back the same.
  static EntryPtr make_string(std::string_view key, Element value, UnixMillis deadline = kNever);
  /// Keeps `value` as text even if it spells an integer.
  static EntryPtr make_text(std::string_view key, std::string_view value, UnixMillis deadline = kNever);
  template <class T>
  static EntryPtr make(std::string_view key, T value, UnixMillis deadline = kNever) {
    Entry* entry = allocate_entry(key, deadline, T::kType, Form::kObject, sizeof(T));
    new (entry->object_address()) T(std::move(value));
    return EntryPtr(entry);
  }
  static EntryPtr make_compressed(std::string_view key, const EncodedText& text, UnixMillis deadline);
  /// Requires `hash.compressed()`.
  static EntryPtr make_compressed(std::string_view key, Hash hash, UnixMillis deadline);

  /// A new entry that takes this one's value; this one may then only be destroyed or asked for its key.
  EntryPtr move_to(std::string_view key, UnixMillis deadline);
  EntryPtr copy_to(std::string_view key) const;

  std::string_view key() const { return {after_header(), holds_text() ? sizes_ & 0xffff : sizes_}; }
  ValueType type() const { return static_cast<ValueType>(type_); }
  template <class T>
  bool is() const {
    return type() == T::kType;
  }
  const ValueKind& kind() const { return kind_of(type()); }

  bool has_deadline() const { return has_deadline_ != 0; }
  UnixMillis deadline() const { return has_deadline() ? load<UnixMillis>(after_key()) : kNever; }
  /// Whether it is a hash that has fields with deadlines, as its KeyTable last saw; and the earliest of
  /// those.
  bool has_timed_fields() const { return form() == Form::kTimedHash; }
  UnixMillis field_deadline() const;

  /// 24 bits that tell when, or how often, the key was used.
  uint32_t access() const { return access_; }
  void set_access(uint32_t access) { access_ = access & 0xffffff; }

  /// False for integers and short strings.
  bool holds_object() const { return form() >= Form::kCompressedObject; }
  /// An integer, or a short string that is not compressed.
  bool holds_bare_string() const { return form() <= Form::kInteger; }
  /// Whether the value can get another length or number of elements while it stays in this entry.
  bool may_change_size() const { return holds_object() || form() == Form::kInteger; }
  /// Requires holds_object() and is<T>().
  template <class T>
  T& as() {
    assert(holds_object() && is<T>());
    return *std::launder(static_cast<T*>(object_address()));
  }
  template <class T>
  const T& as() const {
    return const_cast<Entry*>(this)->as<T>();
  }

  /// Requires a string, of any form.
  Element string() const {
    if (form() == Form::kEmbedded) return std::string_view(value_address(), text_size());
    if (form() == Form::kSeparate) return std::string_view(separate_text(), text_size());
    return form() == Form::kInteger ? Element(load<int64_t>(value_address())) : object_string();
  }
  /// The length of a string that is no integer, without decoding it.
  size_t string_size() const { return holds_text() ? text_size() : object_string_size(); }
  /// Overwrites a string in place if `value`, from Element::compact(), has the same form and size.
  bool try_overwrite(Element value);

  /// A hash that a change has expanded stays marked until unmark_expanded().
  bool is_marked_compressed() const {
    return form() == Form::kCompressedString || form() == Form::kCompressedObject;
  }
  /// Null if the value is plain.
  const CompressedText* compressed() const;
  void unmark_expanded() {
    if (is_marked_compressed() && !compressed()) set_form(Form::kObject);
  }
  /// A plain copy. Requires compressed().
  EntryPtr expanded() const;

  /// Asks for the cache lines of a short string, or of its start, after the one with the header.
  void prefetch_rest() const {
    const char* start = after_header() - sizeof(Entry);
    size_t value_size = form() == Form::kEmbedded ? text_size() : sizeof(int64_t);
    if (form() == Form::kCompressedString) value_size = kUsualCompressedSize;
    prefetch_after_start(start, static_cast<size_t>(value_address() - start) + value_size);
    if (form() != Form::kSeparate) return;
    prefetch(separate_text());
    prefetch_after_start(separate_text(), text_size());
  }
  /// Does nothing unless the value has members.
  void prefetch_member(MemberHint& hint) const {
    if (holds_object()) kind().prefetch_member(*this, hint);
  }

  std::string_view encoding_name() const;
  /// How many elements the value has; 1 for a string.
  size_t element_count() const;
  size_t memory_usage(size_t samples) const;
  /// What that would be if the value were not compressed.
  size_t plain_memory_usage(size_t samples) const;
  /// Moves what the entry owns; see Compactor. A stream stays, since it frees its nodes in order anyway.
  uint64_t compact(Compactor& compactor, uint64_t cursor);

 private:
  friend class KeyTable;
  friend struct DestroyEntry;
  /// In an order that makes each of the frequent questions one comparison.
  enum class Form : uint8_t {
    kEmbedded,
    kSeparate,
    kInteger,
    kCompressedString,
    kCompressedObject,
    kObject,
    kTimedHash
  };
  /// For prefetching, which must not wait to read the real one.
  static constexpr size_t kUsualCompressedSize = 384;
  /// The value in the separate form.
  struct TextBlock {
    void* start = nullptr;
  };

  Entry() = default;
  static Entry* allocate_entry(std::string_view key, UnixMillis deadline, ValueType type, Form form,
                               size_t value_size);
  /// Takes over `text`, a block from allocate().
  static EntryPtr make_separate(std::string_view key, std::span<char> text, UnixMillis deadline);

  Form form() const { return static_cast<Form>(form_); }
  void set_form(Form form) { form_ = static_cast<uint32_t>(form) & 0x7; }
  void set_timed_fields(bool timed) { set_form(timed ? Form::kTimedHash : Form::kObject); }
  bool holds_text() const { return form() <= Form::kSeparate; }
  size_t text_size() const { return sizes_ >> 16; }
  char* separate_text() const { return static_cast<char*>(load<TextBlock>(value_address()).start); }
  char* after_header() const { return reinterpret_cast<char*>(const_cast<Entry*>(this) + 1); }
  char* after_key() const { return after_header() + key().size(); }
  char* value_address() const { return after_key() + (has_deadline() ? sizeof(UnixMillis) : 0); }
  void* object_address() const { return value_address() + (0 - key().size()) % alignof(void*); }
  Element object_string() const;
  size_t object_string_size() const;
  EntryPtr copy_unboxed(std::string_view key, UnixMillis deadline) const;
  /// Requires has_deadline().
  void overwrite_deadline(UnixMillis deadline) {
    assert(has_deadline());
    store(after_key(), deadline);
  }

  uint32_t type_ : 4 = 0;
  uint32_t form_ : 3 = 0;
  uint32_t has_deadline_ : 1 = 0;
  uint32_t access_ : 24 = 0;
  /// The key's size; if holds_text(), 16 bits of that and then 16 of the value's.
  uint32_t sizes_ = 0;
};

static_assert(sizeof(Entry) == 8);

}  // namespace dunlin
