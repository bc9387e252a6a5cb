#pragma once

#include <new>
#include <string>
#include <string_view>

#include "dunlin/base/compactor.h"
#include "dunlin/containers/compressed_text.h"
#include "dunlin/json/location.h"
#include "dunlin/json/value.h"
#include "dunlin/types/member_hint.h"
#include "dunlin/types/value_type.h"

namespace dunlin::json {

/// The value of a JSON key: one block with a stored value; see encoding.h. An edit moves the bytes of one
/// packed value or chunk, however large the document is.
///
/// A cold document is instead its flat value, compressed. It reads as before, within a DecodingScope, but
/// must be expanded before anything is looked up for an edit.
class Document {
 public:
  static constexpr ValueType kType{6};
  static constexpr bool kKeepsKeyWhenEmpty = true;

  /// Null.
  Document() : Document(Value::null()) {}
  explicit Document(Value flat);
  /// Requires that the text is from write_flat().
  explicit Document(const EncodedText& text);
  Document(Document&& other) noexcept = default;
  Document& operator=(Document&& other) noexcept {
    block_.swap(other.block_);
    return *this;
  }
  ~Document();

  Value root() const { return Value(compressed() ? compressed()->text().data() : block_.get()); }
  /// Whether it is all in one small block, and not compressed.
  bool is_packed() const { return tag_at(block_.get()) < Tag::kLongString; }
  /// This and the edits require that there is a value at the location, of the kind that they work on.
  Value at(Location location) const;

  /// An edit takes flat values from outside the document, and leaves checking the depth to its caller.
  void replace(Location location, Value flat);
  /// A short cut for replace() that works if a number or boolean `old`, of this document, has the same size.
  bool try_overwrite(Value old, Value scalar);
  /// Requires a member or element.
  void erase(Location location);
  /// Requires that the name is new.
  void add_member(Location object, std::string_view name, Value flat);
  /// These require indexes within the array, or at its end.
  void insert_element(Location array, size_t index, Value flat);
  void erase_elements(Location array, size_t index, size_t count);
  void append_text(Location string, std::string_view text);

  /// Null if it is plain.
  const CompressedText* compressed() const {
    if (tag_at(block_.get()) != Tag::kCompressed) return nullptr;
    return std::launder(reinterpret_cast<const CompressedText*>(block_.get() + kCompressedOffset));
  }
  void expand() {
    if (compressed()) *this = Document(root());
  }
  /// About the size of its flat value, without reading that; 0 if it is too large to be compressed.
  size_t compressible_size() const;
  /// Appends the flat value, unless that is too large, or too slow to search without its chunks.
  bool write_flat(std::string& out) const;

  Document clone() const;
  static size_t size() { return 1; }
  static bool empty() { return false; }
  static std::string_view encoding_name() { return "raw"; }
  size_t memory_usage(size_t samples) const;
  bool has_more_blocks_than(size_t count) const;
  uint64_t compact(Compactor& compactor, uint64_t cursor);
  void prefetch_member(const MemberHint& hint) const;

 private:
  struct Descent;
  /// After the tag and its padding.
  static constexpr size_t kCompressedOffset = alignof(CompressedText);

  explicit Document(Block<char> block) : block_(std::move(block)) {}

  Descent descend(Location location) const;
  void put_in_slot(const Descent& descent, std::string_view stored);
  bool try_splice(const Descent& descent, std::string_view removed, std::string_view added);

  Block<char> block_;
};

}  // namespace dunlin::json
