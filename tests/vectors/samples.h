#pragma once

#include "dunlin/base/random.h"
#include "dunlin/vectors/index.h"

namespace dunlin::vectors {

using Numbers = std::vector<double>;

inline constexpr ElementType kAllElementTypes[] = {ElementType::kFloat32,  ElementType::kFloat64,
                                                   ElementType::kBfloat16, ElementType::kFloat16,
                                                   ElementType::kInt8,     ElementType::kUint8};

/// Numbers that the type holds exactly.
inline Numbers exact_numbers(Random& random, ElementType type, size_t dimension) {
  Numbers numbers(dimension);
  for (double& number : numbers) {
    number = static_cast<double>(random.below(256));
    if (type != ElementType::kUint8) number -= 128;
    if (element_size(type) > 1) number /= 16;
  }
  return numbers;
}

inline std::vector<Document> documents_of(const Found& found) {
  std::vector<Document> documents;
  documents.reserve(found.neighbors.size());
  for (const Neighbor& neighbor : found.neighbors) documents.push_back(neighbor.document);
  return documents;
}

}  // namespace dunlin::vectors
