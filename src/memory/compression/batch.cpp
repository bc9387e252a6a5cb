#include "dunlin/memory/compression/batch.h"

#include <cassert>

#include "dunlin/base/memory.h"
#include "dunlin/json/document.h"
#include "dunlin/types/string.h"

namespace dunlin {
namespace {

constexpr size_t kBatchBytes = 64 * 1024;
constexpr size_t kBatchValues = 512;
/// A shorter string cannot win back the head of a CompressedText.
constexpr size_t kShortestString = 64;
/// Keys are copied and hashed several times on the way.
constexpr size_t kLongestKey = 4096;

/// Less than an eighth is not worth decoding for.
bool shrinks_enough(size_t before, size_t after) { return after <= before - before / 8 && after < before; }

using HashPart = CompressedHash::Part;

HashPart text_part_of(const CompressedHash::Layout& layout) {
  return layout.names ? HashPart::kValues : HashPart::kBoth;
}

}  // namespace

size_t CompressionBatch::least_size(const Entry& entry, Keep keep) {
  if (entry.key().size() > kLongestKey) return 0;
  if (entry.is<Hash>()) {
    const size_t fields = entry.has_timed_fields() ? 0 : entry.as<Hash>().size();
    return fields <= CompressedHash::kMaxFields ? fields : 0;
  }
  if (entry.is<json::Document>()) {
    const size_t size = entry.as<json::Document>().compressible_size();
    return size >= kShortestString || keep == Keep::kAll ? size : 0;
  }
  if (!entry.is<String>() || (entry.holds_bare_string() && entry.string().is_integer())) return 0;
  const size_t size = entry.string_size();
  // A short string that was edited would lose its encoding, "raw".
  if (size < kShortestString && (keep == Keep::kWhatShrinks || entry.holds_object())) return 0;
  return size <= CompressedText::kMaxTextSize ? size : 0;
}

void CompressionBatch::add(int table, const Entry& entry, NameLists& name_lists) {
  if (least_size(entry, keep_) == 0) return;
  const DecodingScope scope;
  Item item{.table = table, .key = std::string(entry.key()), .text = {.start = texts_.size()}};
  if (entry.is<String>()) {
    texts_ += entry.string().bytes();
  } else if (entry.is<json::Document>()) {
    if (!entry.as<json::Document>().write_flat(texts_)) return;
  } else if (!add_hash(entry.as<Hash>(), item, name_lists)) {
    texts_.resize(item.text.start);
    return;
  }
  item.text.size = texts_.size() - item.text.start;
  items_.push_back(std::move(item));
}

bool CompressionBatch::add_hash(const Hash& hash, Item& item, NameLists& name_lists) {
  item.layout = CompressedHash::layout_of(hash);
  scratch_.clear();
  if (!item.layout || !CompressedHash::write(hash, HashPart::kNames, scratch_)) return false;
  item.layout->names = name_lists.share(scratch_, item.key);
  return CompressedHash::write(hash, text_part_of(*item.layout), texts_);
}

bool CompressionBatch::is_full() const {
  return texts_.size() >= kBatchBytes || items_.size() >= kBatchValues;
}

std::vector<std::string_view> CompressionBatch::texts() const {
  std::vector<std::string_view> all;
  all.reserve(items_.size());
  for (const Item& item : items_) all.push_back(text_of(item));
  return all;
}

// The blocks and the samples are each no longer than the texts, and a string may have twice the room it uses.
size_t CompressionBatch::most_working_bytes() const {
  return size_class(texts_.capacity()) + 4 * texts_.size() + items_.capacity() * sizeof(Item);
}

size_t CompressionBatch::encode(Encoder& encoder) {
  dictionary_ = encoder.dictionary();
  is_rough_ = encoder.effort() == Encoder::Effort::kRough;
  size_t left_as_they_are = 0;
  for (Item& item : items_) {
    const size_t size = item.text.size;
    const auto block = encoder.encode(text_of(item));
    if (block && (keep_ == Keep::kAll ? block->size() != size : shrinks_enough(size, block->size()))) {
      item.block = {.start = blocks_.size(), .size = block->size()};
      blocks_ += *block;
    } else {
      left_as_they_are += size;
    }
  }
  return blocks_.size() + left_as_they_are;
}

void CompressionBatch::install_next(TableSet& tables) {
  assert(!is_installed());
  const Item& item = items_[installed_++];
  if (item.block.size == 0 && !item.layout && keep_ == Keep::kWhatShrinks) return;
  const Entry* old = tables[item.table].find({item.key});
  if (!old || !still_matches(item, *old)) return;
  EntryPtr fresh = compressed_form(item, *old);
  if (!is_better(*fresh, *old)) return;
  const size_t before = old->memory_usage(0);
  saved_bytes_ += before - std::min(before, fresh->memory_usage(0));
  if (!old->compressed()) ++newly_compressed_;
  tables.change_form(item.table, std::move(fresh));
}

bool CompressionBatch::still_matches(const Item& item, const Entry& entry) {
  if (least_size(entry, keep_) == 0 || entry.is<Hash>() != item.layout.has_value()) return false;
  const DecodingScope scope;
  if (entry.is<json::Document>()) {
    scratch_.clear();
    return entry.as<json::Document>().write_flat(scratch_) && scratch_ == text_of(item);
  }
  if (!item.layout) return entry.string().bytes() == text_of(item);

  const Hash& hash = entry.as<Hash>();
  const auto has = [&](HashPart part, std::string_view bytes) {
    scratch_.clear();
    return CompressedHash::write(hash, part, scratch_) && scratch_ == bytes;
  };
  const auto layout = CompressedHash::layout_of(hash);
  return layout && layout->buckets == item.layout->buckets &&
         has(text_part_of(*item.layout), text_of(item)) &&
         (!item.layout->names || has(HashPart::kNames, item.layout->names->bytes()));
}

EntryPtr CompressionBatch::compressed_form(const Item& item, const Entry& entry) const {
  EncodedText text{.dictionary = no_dictionary_,
                   .bytes = text_of(item),
                   .text_size = item.text.size,
                   .plain_bytes = item.text.size};
  if (item.block.size != 0) {
    text.dictionary = dictionary_;
    text.bytes = std::string_view(blocks_).substr(item.block.start, item.block.size);
    text.is_rough = is_rough_;
  }
  if (entry.is<String>()) return Entry::make_compressed(item.key, text, entry.deadline());
  text.plain_bytes =
      entry.compressed() ? entry.compressed()->plain_bytes() : entry.kind().memory_usage(entry, 0);
  if (!item.layout) return Entry::make(item.key, json::Document(text), entry.deadline());
  return Entry::make_compressed(item.key, Hash(CompressedHash::make(*item.layout, text)), entry.deadline());
}

bool CompressionBatch::is_better(const Entry& fresh, const Entry& old) const {
  if (keep_ == Keep::kAll) return true;
  const size_t size = fresh.memory_usage(0);
  if (!shrinks_enough(old.plain_memory_usage(0), size)) return false;
  const CompressedText* before = old.compressed();
  if (!before || size < old.memory_usage(0)) return true;
  // One that is no smaller still lets go of an old dictionary, or ends its being tried again.
  return before->is_rough() || before->dictionary() != fresh.compressed()->dictionary();
}

}  // namespace dunlin
