#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "dunlin/base/allocator.h"
#include "dunlin/containers/compressed_text.h"
#include "dunlin/types/hash.h"

namespace dunlin {

/// The field names of any number of hashes, in their order, each after its length.
class FieldNames : public RefCounted, public allocator::AllocatedApart {
 public:
  FieldNames(std::string_view names, std::shared_ptr<CompressionLedger> ledger);
  ~FieldNames();

  std::string_view bytes() const { return {names_, size_}; }

 private:
  char* names_;
  size_t size_;
  std::shared_ptr<CompressionLedger> ledger_;
};

/// A hash that can only be read, in one block. It gives its fields in the order that the plain hash did, and
/// remembers enough to become that hash again. Hash documents the members.
///
/// Its text is the values, each after its length. If it shares no FieldNames, each name stands before its
/// value in the same way.
class CompressedHash {
 public:
  /// Reading one field decodes them all, and changing one expands them all, so large hashes stay plain.
  static constexpr size_t kMaxFields = 512;
  static constexpr size_t kMaxTextSize = 32 * 1024;

  /// All but the text.
  struct Layout {
    /// May be null.
    SharedRef<FieldNames> names;
    uint16_t fields = 0;
    /// Of the plain hash's table; 0 for a ZipList.
    uint16_t buckets = 0;

    bool operator==(const Layout&) const = default;
  };

  /// Without names. Empty for a hash that is too large, is being resized, or has deadlines or the encoding
  /// for them.
  static std::optional<Layout> layout_of(const Hash& hash);
  enum class Part { kNames, kValues, kBoth };
  /// Appends to `out`. False, and `out` ends in anything, if that would add more than kMaxTextSize.
  static bool write(const Hash& hash, Part part, std::string& out);

  static CompressedHashPtr make(const Layout& layout, const EncodedText& text);
  CompressedHashPtr clone() const { return make(layout_, text_.encoded()); }

  const Layout& layout() const { return layout_; }
  const CompressedText& text() const { return text_; }

  size_t size() const { return layout_.fields; }
  bool was_table() const { return layout_.buckets != 0; }
  std::optional<Element> get(std::string_view field) const;
  void for_each(Hash::Visitor visit) const;
  uint64_t scan(uint64_t cursor, Hash::Visitor visit) const;

 private:
  class Reader;

  CompressedHash(Layout layout, const EncodedText& text) : layout_(std::move(layout)), text_(text) {}

  Layout layout_;
  /// Last, since its bytes follow it.
  CompressedText text_;
};

}  // namespace dunlin
