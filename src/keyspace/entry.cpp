#include "dunlin/keyspace/entry.h"

#include "dunlin/base/bytes.h"
#include "dunlin/base/compactor.h"
#include "dunlin/base/memory.h"
#include "dunlin/json/document.h"
#include "dunlin/types/compressed_hash.h"
#include "dunlin/types/hash.h"
#include "dunlin/types/string.h"

namespace dunlin {
namespace {

constexpr size_t kMaxKeyWithEmbedded = 0xffff;
/// OBJECT ENCODING calls an unedited string "embstr" up to this size, wherever it is stored.
constexpr size_t kMaxEmbstrSize = 44;
/// Size classes up to here are at most 32 bytes apart, so a second block could not gain enough.
constexpr size_t kAlwaysOneBlock = 256;

size_t size_before_value(std::string_view key, UnixMillis deadline) {
  return sizeof(Entry) + key.size() + (deadline != kNever ? sizeof deadline : 0);
}

bool is_smaller_apart(std::string_view key, UnixMillis deadline, size_t text_size) {
  const size_t head = size_before_value(key, deadline);
  return head + text_size > kAlwaysOneBlock && text_size > sizeof(char*) &&
         size_class(head + sizeof(char*)) + size_class(text_size) < size_class(head + text_size);
}

}  // namespace

void DestroyEntry::operator()(Entry* entry) const {
  if (entry->holds_object()) entry->kind().destroy(*entry);
  if (entry->form() == Entry::Form::kSeparate) FreeBlock()(entry->separate_text());
  if (entry->form() == Entry::Form::kCompressedString) std::destroy_at(entry->compressed());
  FreeBlock()(entry);
}

Entry* Entry::allocate_entry(std::string_view key, UnixMillis deadline, ValueType type, Form form,
                             size_t value_size) {
  const bool has_deadline = deadline != kNever;
  const size_t padding = form >= Form::kCompressedString ? (0 - key.size()) % alignof(void*) : 0;
  auto* entry = new (allocate(size_before_value(key, deadline) + padding + value_size)) Entry;
  entry->type_ = static_cast<uint32_t>(type) & 0xf;
  entry->set_form(form);
  entry->has_deadline_ = has_deadline ? 1 : 0;
  entry->sizes_ = static_cast<uint32_t>(key.size() | (form == Form::kEmbedded ? value_size << 16 : 0));
  copy_bytes(key, entry->after_header());
  if (has_deadline) entry->overwrite_deadline(deadline);
  return entry;
}

EntryPtr Entry::make_string(std::string_view key, Element value, UnixMillis deadline) {
  const auto integer = value.to_integer();
  if (!integer) return make_text(key, value.bytes(), deadline);
  EntryPtr entry(allocate_entry(key, deadline, String::kType, Form::kInteger, sizeof(int64_t)));
  store(entry->value_address(), *integer);
  return entry;
}

EntryPtr Entry::make_text(std::string_view key, std::string_view value, UnixMillis deadline) {
  if (value.size() > kMaxEmbedded || key.size() > kMaxKeyWithEmbedded)
    return make(key, String(value), deadline);
  if (is_smaller_apart(key, deadline, value.size())) {
    auto* text = static_cast<char*>(allocate(value.size()));
    return make_separate(key, {text, copy_bytes(value, text)}, deadline);
  }
  EntryPtr entry(allocate_entry(key, deadline, String::kType, Form::kEmbedded, value.size()));
  copy_bytes(value, entry->value_address());
  return entry;
}

EntryPtr Entry::make_separate(std::string_view key, std::span<char> text, UnixMillis deadline) {
  EntryPtr entry(allocate_entry(key, deadline, String::kType, Form::kSeparate, sizeof(TextBlock)));
  entry->sizes_ |= static_cast<uint32_t>(text.size() << 16);
  store(entry->value_address(), TextBlock{text.data()});
  return entry;
}

EntryPtr Entry::make_compressed(std::string_view key, const EncodedText& text, UnixMillis deadline) {
  Entry* entry =
      allocate_entry(key, deadline, String::kType, Form::kCompressedString, CompressedText::room_for(text));
  new (entry->object_address()) CompressedText(text);
  return EntryPtr(entry);
}

EntryPtr Entry::make_compressed(std::string_view key, Hash hash, UnixMillis deadline) {
  assert(hash.compressed());
  EntryPtr entry = make(key, std::move(hash), deadline);
  entry->set_form(Form::kCompressedObject);
  return entry;
}

const CompressedText* Entry::compressed() const {
  if (form() == Form::kCompressedString) return std::launder(static_cast<CompressedText*>(object_address()));
  if (is<json::Document>()) return as<json::Document>().compressed();
  const CompressedHash* hash = form() == Form::kCompressedObject ? as<Hash>().compressed() : nullptr;
  return hash ? &hash->text() : nullptr;
}

EntryPtr Entry::expanded() const {
  assert(compressed());
  if (is<Hash>()) return make(key(), as<Hash>().expanded(), deadline());
  if (is<json::Document>()) return make(key(), json::Document(as<json::Document>().root()), deadline());
  return make_text(key(), compressed()->text(), deadline());
}

EntryPtr Entry::move_to(std::string_view key, UnixMillis deadline) {
  EntryPtr moved;
  if (holds_object()) {
    moved = kind().move(*this, key, deadline);
    if (is_marked_compressed()) moved->set_form(form());
  } else if (form() == Form::kSeparate && key.size() <= kMaxKeyWithEmbedded &&
             is_smaller_apart(key, deadline, text_size())) {
    moved = make_separate(key, {separate_text(), text_size()}, deadline);
    store(value_address(), TextBlock{});
  } else {
    moved = copy_unboxed(key, deadline);
  }
  moved->access_ = access_;
  return moved;
}

EntryPtr Entry::copy_to(std::string_view key) const {
  if (!holds_object()) return copy_unboxed(key, deadline());
  EntryPtr copy = kind().copy(*this, key);
  if (is_marked_compressed()) copy->set_form(form());
  return copy;
}

EntryPtr Entry::copy_unboxed(std::string_view key, UnixMillis deadline) const {
  if (const CompressedText* text = compressed()) return make_compressed(key, text->encoded(), deadline);
  const Element value = string();
  return value.is_integer() ? make_string(key, value, deadline) : make_text(key, value.bytes(), deadline);
}

UnixMillis Entry::field_deadline() const { return has_timed_fields() ? as<Hash>().next_deadline() : kNever; }

bool Entry::try_overwrite(Element value) {
  if (value.is_integer()) {
    if (form() != Form::kInteger) return false;
    store(value_address(), value.integer());
    return true;
  }
  if (!holds_text() || text_size() != value.bytes().size()) return false;
  copy_bytes(value.bytes(), form() == Form::kEmbedded ? value_address() : separate_text());
  return true;
}

Element Entry::object_string() const { return holds_object() ? as<String>().view() : compressed()->text(); }

size_t Entry::object_string_size() const {
  return holds_object() ? as<String>().view().size() : compressed()->text_size();
}

std::string_view Entry::encoding_name() const {
  if (holds_object()) return kind().encoding_name(*this);
  if (form() == Form::kInteger) return "int";
  return string_size() <= kMaxEmbstrSize ? "embstr" : "raw";
}

size_t Entry::element_count() const { return holds_object() ? kind().size(*this) : 1; }

size_t Entry::memory_usage(size_t samples) const {
  if (form() == Form::kSeparate) return usable_size(this) + usable_size(separate_text());
  return usable_size(this) + (holds_object() ? kind().memory_usage(*this, samples) : 0);
}

size_t Entry::plain_memory_usage(size_t samples) const {
  const CompressedText* text = compressed();
  if (!text) return memory_usage(samples);
  if (holds_object()) return usable_size(this) + text->plain_bytes();
  const size_t head = size_before_value(key(), deadline());
  const size_t size = text->text_size();
  if (!is_smaller_apart(key(), deadline(), size)) return size_class(head + size);
  return size_class(head + sizeof(TextBlock)) + size_class(size);
}

uint64_t Entry::compact(Compactor& compactor, uint64_t cursor) {
  if (form() == Form::kSeparate) store(value_address(), TextBlock{compactor.move(separate_text())});
  return holds_object() ? kind().compact(*this, compactor, cursor) : 0;
}

}  // namespace dunlin
