#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/containers/sds.h"
#include "dunlin/suggestions/letters.h"
#include "dunlin/types/value_type.h"

namespace dunlin::suggestions {

/// In letters. The first bounds the depth of the trie, and so of all recursion.
inline constexpr size_t kMaxTextLength = 255;
inline constexpr size_t kMaxPrefixLength = 100;

bool is_valid_text(std::string_view text);

struct Suggestion {
  std::string_view text;
  float score = 0;           ///< Never NaN.
  std::string_view payload;  ///< Empty for none.
};

/// A node of a radix trie. Each but the root has a text or at least two children.
struct Node {
  Sds label;     ///< The letters between the parent and this node.
  Letter first;  ///< Of the label. Children are sorted by it.
  std::vector<Node> children;
  std::optional<float> score;  ///< If a text ends here.
  Sds payload;
  // Of the texts here and below, so that a search can tell what it would gain there.
  float best_score = 0;
  uint8_t least_length = 0;  ///< In letters from the start of the label.
};

/// The value that FT.SUGADD makes: texts with scores. Texts that differ in case are different texts.
class Dictionary {
 public:
  static constexpr ValueType kType{12};

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  /// The payload is valid until the next change.
  std::optional<Suggestion> find(std::string_view text) const;
  /// Adds or replaces. Requires is_valid_text().
  void put(const Suggestion& suggestion);
  bool remove(std::string_view text);
  /// In an order that depends only on the texts.
  void for_each(FunctionRef<void(const Suggestion&)> visit) const;
  const Node& root() const { return *root_; }

  Dictionary clone() const;
  static std::string_view encoding_name() { return "raw"; }
  size_t memory_usage(size_t samples) const;
  /// Defragmentation leaves a dictionary where it is.
  static uint64_t compact(Compactor& /*compactor*/, uint64_t /*cursor*/) { return 0; }

 private:
  std::unique_ptr<Node> root_ = std::make_unique<Node>();
  size_t size_ = 0;
};

}  // namespace dunlin::suggestions
