#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "dunlin/base/result.h"

namespace dunlin::vectors {

/// The numbers of both enums are those of RDB files.
enum class ElementType : uint8_t { kFloat32, kFloat64, kBfloat16, kFloat16, kInt8, kUint8 };

/// Smaller is nearer. L2 is the squared distance, IP is 1 - a·b, and COSINE is 1 - cos, or 1 for a zero
/// vector.
enum class Metric : uint8_t { kL2, kInnerProduct, kCosine };

/// As FT.CREATE spells them: "FLOAT32", "IP". Parsing ignores case.
std::string_view name_of(ElementType type);
std::string_view name_of(Metric metric);
std::optional<ElementType> parse_element_type(std::string_view name);
std::optional<Metric> parse_metric(std::string_view name);

size_t element_size(ElementType type);

inline constexpr size_t kMaxDimension = 32768;

/// What all vectors of an index have in common. A vector is passed as a *blob*: its elements, packed and
/// little-endian, at any alignment. Errors carry no code such as "ERR".
struct Space {
  ElementType type = ElementType::kFloat32;
  size_t dimension = 0;
  Metric metric = Metric::kL2;

  size_t blob_size() const { return dimension * element_size(type); }

  /// Refuses a blob of another size, or with an element that is infinite or NaN.
  Status check(std::string_view blob) const;

  /// The blob nearest to `numbers`, as for a JSON array. Refuses another count, and what the type cannot
  /// hold.
  Result<std::string> encode(std::span<const double> numbers) const;
};

}  // namespace dunlin::vectors
