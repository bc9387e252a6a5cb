#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace dunlin {

/// What a key holds. Each type is a movable class of at most 24 bytes that lives inside its key's entry:
///
///     static constexpr ValueType kType;
///     T clone() const;
///     size_t size() const;                       // elements; also how much work freeing it takes
///     bool empty() const;                        // an empty collection loses its key
///     std::string_view encoding_name() const;    // as OBJECT ENCODING tells it
///     size_t memory_usage(size_t samples) const; // heap bytes, estimated from `samples` elements (0: all)
///
/// A type that is more than its elements also declares `static constexpr bool kKeepsKeyWhenEmpty = true`.
enum class ValueType : uint8_t { kString, kList, kSet, kZSet, kHash, kStream };

template <class T>
concept KeepsKeyWhenEmpty = T::kKeepsKeyWhenEmpty;

/// A type with a Dict inside has these two of Dict's members, so that idle time can finish a resize.
template <class T>
concept Tidiable = requires(T value) { value.is_untidy() && value.tidy(size_t{1}); };

/// As TYPE tells it.
std::string_view type_name(ValueType type);
std::optional<ValueType> parse_type_name(std::string_view name);

}  // namespace dunlin
