#include "dunlin/vectors/space.h"

#include <array>
#include <cmath>
#include <limits>

#include "dunlin/base/bytes.h"
#include "dunlin/base/text.h"
#include "dunlin/vectors/elements.h"

namespace dunlin::vectors {
namespace {

constexpr std::array<std::string_view, 6> kElementNames = {"FLOAT32", "FLOAT64", "BFLOAT16",
                                                           "FLOAT16", "INT8",    "UINT8"};
constexpr std::array<std::string_view, 3> kMetricNames = {"L2", "IP", "COSINE"};

template <class Enum>
std::optional<Enum> find_name(std::span<const std::string_view> names, std::string_view name) {
  for (size_t i = 0; i < names.size(); ++i) {
    if (equals_ignoring_case(names[i], name)) return static_cast<Enum>(i);
  }
  return std::nullopt;
}

template <class Element>
bool is_finite(Element element) {
  return std::isfinite(static_cast<Widened<Element>>(element));
}

/// Empty if `number` is out of the type's range, or has a fraction that an integer would lose.
template <class Element>
std::optional<Element> to_element(double number) {
  if constexpr (std::is_class_v<Element>) {
    const auto single = to_element<float>(number);
    if (!single) return std::nullopt;
    const Element half = Element::nearest(*single);
    return is_finite(half) ? std::optional(half) : std::nullopt;
  } else {
    using Limits = std::numeric_limits<Element>;
    const bool is_in_range = number >= Limits::lowest() && number <= Limits::max();
    if (!is_in_range || (Limits::is_integer && number != std::trunc(number))) return std::nullopt;
    return static_cast<Element>(number);
  }
}

/// Drops the low `count` bits, rounding ties to even.
uint32_t round_off(uint32_t bits, unsigned count) {
  return (bits + (1U << (count - 1)) - 1 + (bits >> count & 1)) >> count;
}

}  // namespace

Bfloat16 Bfloat16::nearest(float number) {
  return {static_cast<uint16_t>(round_off(std::bit_cast<uint32_t>(number), 16))};
}

Float16 Float16::nearest(float number) {
  constexpr uint32_t kInfiniteHalf = 0x7c00;
  constexpr uint32_t kBiasDifference = 112U << 23;
  const float size = std::abs(number);
  const uint32_t magnitude = size < 0x1p-14F  // subnormal: a multiple of 2^-24
                                 ? static_cast<uint32_t>(std::nearbyint(size * 0x1p24F))
                                 : round_off(std::bit_cast<uint32_t>(size) - kBiasDifference, 13);
  return {static_cast<uint16_t>((std::signbit(number) ? 0x8000U : 0U) | std::min(magnitude, kInfiniteHalf))};
}

std::string_view name_of(ElementType type) { return kElementNames.at(std::to_underlying(type)); }
std::string_view name_of(Metric metric) { return kMetricNames.at(std::to_underlying(metric)); }

std::optional<ElementType> parse_element_type(std::string_view name) {
  return find_name<ElementType>(kElementNames, name);
}

std::optional<Metric> parse_metric(std::string_view name) { return find_name<Metric>(kMetricNames, name); }

size_t element_size(ElementType type) {
  return with_element(type, [](auto element) { return sizeof element; });
}

Status Space::check(std::string_view blob) const {
  if (blob.size() != blob_size())
    return Error::format("vector blob size ({}) does not match index's expected size ({}).", blob.size(),
                         blob_size());
  return with_element(type, [&]<class Element>(Element) -> Status {
    for (size_t i = 0; i < blob.size() / sizeof(Element); ++i) {
      if (!is_finite(load<Element>(blob.data() + i * sizeof(Element))))
        return Error::format("vector element at index {} is not a finite number", i);
    }
    return {};
  });
}

Result<std::string> Space::encode(std::span<const double> numbers) const {
  if (numbers.size() != dimension)
    return Error::format("Invalid vector length. Expected {}, got {}", dimension, numbers.size());
  return with_element(type, [&]<class Element>(Element) -> Result<std::string> {
    std::string blob(blob_size(), '\0');
    for (size_t i = 0; i < dimension; ++i) {
      const auto element = to_element<Element>(numbers[i]);
      if (!element) return Error::format("Invalid vector element at index {}", i);
      store(blob.data() + i * sizeof(Element), *element);
    }
    return blob;
  });
}

}  // namespace dunlin::vectors
