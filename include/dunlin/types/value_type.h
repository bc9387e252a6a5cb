#pragma once

#include <cstddef>
#include <cstdint>

namespace dunlin {

/// The tag by which an entry tells what it holds. Each class of value has its own as `kType`; values/traits.h
/// says what else it needs. Tags are not stored in files. In use: 0 to 5 for the core types, 6 for JSON, 7 to
/// 11 for the filters and sketches, 12 for search suggestions, and 15 in tests.
enum class ValueType : uint8_t {};
inline constexpr size_t kMaxValueTypes = 16;

/// An empty collection loses its key, unless it declares `static constexpr bool kKeepsKeyWhenEmpty = true`.
template <class T>
concept KeepsKeyWhenEmpty = T::kKeepsKeyWhenEmpty;

/// A type with a Dict inside has these two of Dict's members, so that idle time can finish a resize.
template <class T>
concept Tidiable = requires(T value) { value.is_untidy() && value.tidy(size_t{1}); };

}  // namespace dunlin
