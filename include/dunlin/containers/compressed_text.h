#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "dunlin/base/memory.h"
#include "dunlin/base/shared_ref.h"

namespace dunlin {

/// Sums over all that is compressed. Values count themselves in and out, on whichever thread frees them.
struct CompressionLedger {
  using Sum = std::atomic<size_t>;

  Sum values{0};
  /// What those would take as plain values, and what they take.
  Sum plain_bytes{0};
  Sum stored_bytes{0};
  Sum dictionaries{0};
  Sum name_lists{0};
  /// What the dictionaries and the lists of field names take.
  Sum shared_bytes{0};
};

/// Bytes that compressed values refer to instead of repeating them. They never change, and may be empty.
class CompressionDictionary : public RefCounted {
 public:
  /// As far as a match of LZ4 reaches back.
  static constexpr size_t kMaxSize = 64 * 1024;

  CompressionDictionary(std::string_view bytes, std::shared_ptr<CompressionLedger> ledger);
  ~CompressionDictionary();

  std::string_view bytes() const { return {block_.get(), size_}; }
  bool empty() const { return size_ == 0; }

  /// Writes the `size` bytes of an LZ4 block to the start of `room`. False if it holds anything else.
  bool decode(std::string_view block, size_t size, std::span<char> room) const;

 private:
  friend class CompressedText;

  static constexpr size_t kWindowSize = 16 * 1024;

  /// Room right behind the bytes, into which LZ4 decodes in two thirds of the time. An empty dictionary has
  /// none.
  std::span<char> window() const { return {block_.get() + size_, window_size()}; }
  size_t window_size() const { return empty() ? 0 : kWindowSize; }

  size_t size_;
  Block<char> block_;
  std::shared_ptr<CompressionLedger> ledger_;
};

using DictionaryRef = SharedRef<CompressionDictionary>;

/// A text as an encoder left it.
struct EncodedText {
  DictionaryRef dictionary;
  /// An LZ4 block; or, if it has the text's size, the text itself.
  std::string_view bytes;
  size_t text_size = 0;
  /// What the value takes while it is plain.
  size_t plain_bytes = 0;
  /// It was made in a hurry, and could be smaller.
  bool is_rough = false;
};

/// The head of an encoded text, whose bytes follow it in the same block. Copying both moves it.
class CompressedText {
 public:
  /// Decoding this much takes about a quarter of a millisecond.
  static constexpr size_t kMaxTextSize = 256 * 1024;
  static constexpr uint32_t kMaxUses = 63;

  /// What must be allocated for the constructor.
  static size_t room_for(const EncodedText& text) { return sizeof(CompressedText) + text.bytes.size(); }
  explicit CompressedText(const EncodedText& text);
  CompressedText(const CompressedText&) = delete;
  CompressedText& operator=(const CompressedText&) = delete;
  ~CompressedText();

  /// DecodingScope tells for how long the view is valid. Asking again within that time is free.
  std::string_view text() const;
  size_t text_size() const { return text_size_; }

  EncodedText encoded() const;
  const DictionaryRef& dictionary() const { return dictionary_; }
  size_t stored_size() const { return stored_size_; }
  size_t plain_bytes() const { return plain_bytes_; }
  bool is_rough() const { return is_rough_ != 0; }

  /// How often it was used in quick succession, up to kMaxUses. Whoever decides on expanding it keeps this.
  uint32_t uses() const { return uses_; }
  void set_uses(uint32_t uses) const { uses_ = uses & kMaxUses; }

 private:
  static constexpr unsigned kSizeBits = 19;
  static constexpr uint64_t kSizeMask = (1U << kSizeBits) - 1;

  std::string_view stored() const { return {reinterpret_cast<const char*>(this + 1), stored_size_}; }
  std::string_view decode_into(std::span<char> room) const;

  DictionaryRef dictionary_;
  uint64_t text_size_ : kSizeBits;
  uint64_t stored_size_ : kSizeBits;
  uint64_t plain_bytes_ : kSizeBits;
  uint64_t is_rough_ : 1;
  mutable uint64_t uses_ : 6 = 0;
};

static_assert(sizeof(CompressedText) == 16);

}  // namespace dunlin
