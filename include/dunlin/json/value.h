#pragma once

#include <cassert>
#include <optional>
#include <string_view>
#include <type_traits>

#include "dunlin/base/function_ref.h"
#include "dunlin/json/encoding.h"

namespace dunlin::json {

enum class Kind : uint8_t { kNull, kBoolean, kInteger, kReal, kString, kArray, kObject };
/// As JSON.TYPE tells it.
std::string_view kind_name(Kind kind);

namespace detail {
/// Calls a visitor that returns either nothing or whether to go on.
template <class Visit, class... Args>
bool goes_on(Visit& visit, Args... args) {
  if constexpr (std::is_void_v<std::invoke_result_t<Visit&, Args...>>) {
    visit(args...);
    return true;
  } else {
    return visit(args...);
  }
}
}  // namespace detail

/// A view of a JSON value, valid until what holds it changes. An accessor requires a value of its kind.
class Value {
 public:
  explicit Value(const char* encoded) : at_(encoded) {}
  static Value of(bool truth);
  static Value null();
  /// Zero, or an empty container, for a number or a container.
  static Value blank(Kind kind);

  Kind kind() const;
  bool is_number() const { return kind() == Kind::kInteger || kind() == Kind::kReal; }
  bool is_container() const { return kind() >= Kind::kArray; }

  bool boolean() const { return tag() == Tag::kTrue; }
  Number number() const { return number_at(at_); }
  /// Any number, rounded if need be.
  double real() const;
  /// UTF-8, without quotes and escapes.
  std::string_view string() const;
  bool is_plain_string() const;

  /// How many elements or members it has. This may have to count them.
  size_t size() const;
  bool empty() const;
  /// These find nothing in a value of another kind. A negative index counts from the end.
  std::optional<Value> element(int64_t index) const;
  std::optional<Value> member(std::string_view name) const;

  /// These visit in order. A visitor may return false to stop, and then they do too.
  template <class Visit>
  bool for_each_element(Visit visit) const {
    assert(kind() == Kind::kArray);
    return for_each_run([&](std::string_view run) {
      for (const char* at = run.begin(); at != run.end(); at += encoded_size(at)) {
        if (!detail::goes_on(visit, Value(at))) return false;
      }
      return true;
    });
  }
  /// Calls `visit(std::string_view name, Value)`.
  template <class Visit>
  bool for_each_member(Visit visit) const {
    assert(kind() == Kind::kObject);
    return for_each_run([&](std::string_view run) {
      for (const char* at = run.begin(); at != run.end();) {
        const std::string_view name = body_at(at);
        if (!detail::goes_on(visit, name, Value(name.end()))) return false;
        at = name.end() + encoded_size(name.end());
      }
      return true;
    });
  }
  /// The elements, or the values of the members. A scalar has none.
  template <class Visit>
  bool for_each_child(Visit visit) const {
    if (kind() != Kind::kObject) return kind() != Kind::kArray || for_each_element(visit);
    return for_each_member([&](std::string_view /*name*/, Value value) { return visit(value); });
  }

  /// 0 for a scalar, 1 for a container of scalars, and so on.
  size_t depth() const;

  Tag tag() const { return tag_at(at_); }
  const char* address() const { return at_; }
  std::string_view bytes() const { return {at_, encoded_size(at_)}; }

 private:
  /// The body of a container, in one piece or several.
  bool for_each_run(FunctionRef<bool(std::string_view)> visit) const;

  const char* at_;
};

inline Kind Value::kind() const {
  using enum Kind;
  static constexpr Kind kFromNullOn[] = {kNull,    kBoolean, kBoolean, kInteger, kInteger, kInteger,
                                         kInteger, kInteger, kReal,    kReal,    kReal,    kString,
                                         kString,  kArray,   kObject,  kString,  kString,  kArray,
                                         kObject,  kString,  kArray,   kObject};
  if (tag() < Tag::kNull) return tag() < Tag::kSmallInteger ? kString : kInteger;
  return kFromNullOn[std::to_underlying(tag()) - std::to_underlying(Tag::kNull)];
}

/// The order of members does not count. An integer never equals a double.
bool operator==(Value a, Value b);

/// A number that can be seen as a Value.
class EncodedNumber {
 public:
  explicit EncodedNumber(Number number) { write_number(number, bytes_.data()); }
  Value value() const { return Value(bytes_.data()); }

 private:
  std::array<char, kMaxNumberSize> bytes_;
};

}  // namespace dunlin::json
