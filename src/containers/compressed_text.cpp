#include "dunlin/containers/compressed_text.h"

#include <lz4.h>

#include <cassert>
#include <map>

#include "dunlin/base/bytes.h"
#include "dunlin/base/log.h"
#include "dunlin/containers/decoding_scope.h"

namespace dunlin {
namespace {

/// LZ4 takes a slower path within this many bytes of the end of its room.
constexpr size_t kDecodingSlack = 64;

/// What is decoded at the moment. The first text, which is usually the only one, lies in the window of its
/// dictionary.
struct DecodedTexts {
  const CompressedText* in_window = nullptr;
  std::map<const CompressedText*, Block<char>> in_blocks;
};

DecodedTexts decoded_texts;

}  // namespace

void DecodingScope::release() {
  decoded_texts.in_window = nullptr;
  if (!decoded_texts.in_blocks.empty()) decoded_texts.in_blocks.clear();
  is_holding = false;
}

CompressionDictionary::CompressionDictionary(std::string_view bytes,
                                             std::shared_ptr<CompressionLedger> ledger)
    : size_(bytes.size()),
      block_(allocate_block<char>(std::max<size_t>(size_ + window_size(), 1))),
      ledger_(std::move(ledger)) {
  assert(bytes.size() <= kMaxSize);
  copy_bytes(bytes, block_.get());
  if (!empty()) ++ledger_->dictionaries;
  ledger_->shared_bytes += usable_size(block_.get());
}

CompressionDictionary::~CompressionDictionary() {
  if (!empty()) --ledger_->dictionaries;
  ledger_->shared_bytes -= usable_size(block_.get());
}

bool CompressionDictionary::decode(std::string_view block, size_t size, std::span<char> room) const {
  return LZ4_decompress_safe_usingDict(block.data(), room.data(), static_cast<int>(block.size()),
                                       static_cast<int>(room.size()), block_.get(),
                                       static_cast<int>(size_)) == static_cast<int>(size);
}

CompressedText::CompressedText(const EncodedText& text)
    : dictionary_(text.dictionary),
      text_size_(text.text_size & kSizeMask),
      stored_size_(text.bytes.size() & kSizeMask),
      plain_bytes_(std::min<uint64_t>(text.plain_bytes, kSizeMask) & kSizeMask),
      is_rough_(text.is_rough ? 1 : 0) {
  assert(text.text_size <= kMaxTextSize && text.bytes.size() <= kSizeMask);
  copy_bytes(text.bytes, reinterpret_cast<char*>(this + 1));
  CompressionLedger& ledger = *dictionary_->ledger_;
  ++ledger.values;
  ledger.plain_bytes += plain_bytes();
  ledger.stored_bytes += sizeof(CompressedText) + stored_size();
  // Another may have lived at this address, and been read, earlier in the same command.
  if (decoded_texts.in_window == this) decoded_texts.in_window = nullptr;
  decoded_texts.in_blocks.erase(this);
}

CompressedText::~CompressedText() {
  CompressionLedger& ledger = *dictionary_->ledger_;
  --ledger.values;
  ledger.plain_bytes -= plain_bytes();
  ledger.stored_bytes -= sizeof(CompressedText) + stored_size();
}

std::string_view CompressedText::text() const {
  if (stored_size() == text_size()) return stored();
  const std::span<char> window = dictionary_->window();
  if (decoded_texts.in_window == this) return {window.data(), text_size()};
  const size_t room = text_size() + kDecodingSlack;
  if (!std::exchange(DecodingScope::is_holding, true) && room <= window.size()) {
    decoded_texts.in_window = this;
    return decode_into(window);
  }
  Block<char>& block = decoded_texts.in_blocks[this];
  if (block) return {block.get(), text_size()};
  block = allocate_block<char>(room);
  return decode_into({block.get(), room});
}

std::string_view CompressedText::decode_into(std::span<char> room) const {
  // Every block was decoded and compared once before it took its value's place.
  if (!dictionary_->decode(stored(), text_size(), room)) {
    log::warning("A compressed value no longer decodes, so this process's memory is damaged");
    std::abort();
  }
  return {room.data(), text_size()};
}

EncodedText CompressedText::encoded() const {
  return {.dictionary = dictionary_,
          .bytes = stored(),
          .text_size = text_size(),
          .plain_bytes = plain_bytes(),
          .is_rough = is_rough()};
}

}  // namespace dunlin
