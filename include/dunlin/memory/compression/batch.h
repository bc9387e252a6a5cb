#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dunlin/memory/compression/encoder.h"
#include "dunlin/memory/compression/name_lists.h"
#include "dunlin/memory/compression/table_set.h"

namespace dunlin {

/// Copies of some values on their way to being compressed: add(), then encode(), then install_next().
///
/// Only encode() and the const members may run on another thread. Commands go on meanwhile, and nothing
/// follows what they do: a compressed value takes its key's place only if the key holds just the bytes that
/// were copied.
class CompressionBatch {
 public:
  enum class Keep {
    kWhatShrinks,
    /// For tests.
    kAll,
  };

  /// `no_dictionary` is an empty one.
  explicit CompressionBatch(DictionaryRef no_dictionary, Keep keep = Keep::kWhatShrinks)
      : no_dictionary_(std::move(no_dictionary)), keep_(keep) {}

  /// How long the value's text is at least, if add() may take it; otherwise 0. It reads no element.
  static size_t least_size(const Entry& entry, Keep keep = Keep::kWhatShrinks);
  /// Leaves out a value that turns out not to fit. The value may be compressed already.
  void add(int table, const Entry& entry, NameLists& name_lists);

  bool empty() const { return items_.empty(); }
  bool is_full() const;
  std::string_view all_texts() const { return texts_; }
  std::vector<std::string_view> texts() const;
  /// A bound on the memory that it takes until it is installed, with the samples that are drawn from it.
  size_t most_working_bytes() const;

  /// Without this, hashes still shed their names and their tables. Returns the bytes that the texts now take.
  size_t encode(Encoder& encoder);

  bool is_installed() const { return installed_ == items_.size(); }
  /// Requires !is_installed().
  void install_next(TableSet& tables);
  size_t saved_bytes() const { return saved_bytes_; }
  /// How many values were plain before.
  size_t newly_compressed() const { return newly_compressed_; }

 private:
  struct Range {
    size_t start = 0;
    size_t size = 0;
  };
  struct Item {
    int table = 0;
    std::string key;
    /// Empty for a string.
    std::optional<CompressedHash::Layout> layout;
    /// In `texts_`, and in `blocks_`. A text that did not shrink has no block.
    Range text;
    Range block;
  };

  std::string_view text_of(const Item& item) const {
    return all_texts().substr(item.text.start, item.text.size);
  }
  bool add_hash(const Hash& hash, Item& item, NameLists& name_lists);
  bool still_matches(const Item& item, const Entry& entry);
  EntryPtr compressed_form(const Item& item, const Entry& entry) const;
  bool is_better(const Entry& fresh, const Entry& old) const;

  DictionaryRef no_dictionary_;
  Keep keep_;
  std::vector<Item> items_;
  std::string texts_;
  std::string scratch_;

  std::string blocks_;
  DictionaryRef dictionary_;
  bool is_rough_ = false;

  size_t installed_ = 0;
  size_t saved_bytes_ = 0;
  size_t newly_compressed_ = 0;
};

}  // namespace dunlin
