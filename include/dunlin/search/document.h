#pragma once

#include <string>
#include <vector>

#include "dunlin/search/stemming.h"

namespace dunlin::search {

/// Of the TEXT and TAG values of one document together.
inline constexpr size_t kMaxDocumentText = size_t{64} << 20;

/// What a document has for one field. Only JSON gives several values.
struct FieldValues {
  bool is_present = false;
  /// Texts, tags before they are split, places as written, or vectors as blobs.
  std::vector<std::string> texts;
  /// Numbers, or the geohash scores of places.
  std::vector<double> numbers;

  bool operator==(const FieldValues&) const = default;
};

/// The part of a key's value that an index needs.
struct Document {
  /// In the order of Definition::fields.
  std::vector<FieldValues> fields;
  Language language = Language::kEnglish;
  float score = 1;
};

}  // namespace dunlin::search
