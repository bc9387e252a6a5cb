#include "dunlin/json/value.h"

#include <algorithm>
#include <vector>

#include "dunlin/json/large.h"

namespace dunlin::json {
namespace {

/// A scalar that is only a tag, or a container with a size of 0.
template <Tag kTag>
Value constant() {
  static constexpr std::array<char, kPackedHeader> kBytes = {static_cast<char>(kTag)};
  return Value(kBytes.data());
}

/// Unlike size(), it counts no further than it must.
bool has_size(Value container, size_t size) {
  if (is_reference(container.tag())) return container.size() == size;
  size_t seen = 0;
  container.for_each_child([&](Value /*child*/) { return ++seen <= size; });
  return seen == size;
}

bool equal_arrays(Value a, Value b) {
  std::vector<Value> others;
  b.for_each_element([&](Value element) { others.push_back(element); });
  auto other = others.begin();
  return a.for_each_element([&](Value element) { return element == *other++; });
}

bool equal_objects(Value a, Value b) {
  using Member = std::pair<std::string_view, Value>;
  std::vector<Member> members;
  a.for_each_member([&](std::string_view name, Value value) { members.emplace_back(name, value); });
  std::ranges::sort(members, {}, &Member::first);
  return b.for_each_member([&](std::string_view name, Value value) {
    const auto member = std::ranges::lower_bound(members, name, {}, &Member::first);
    return member != members.end() && member->first == name && member->second == value;
  });
}

}  // namespace

std::string_view kind_name(Kind kind) {
  static constexpr std::string_view kNames[] = {"null",   "boolean", "integer", "number",
                                                "string", "array",   "object"};
  return kNames[std::to_underlying(kind)];
}

Value Value::of(bool truth) { return truth ? constant<Tag::kTrue>() : constant<Tag::kFalse>(); }

Value Value::null() { return constant<Tag::kNull>(); }

Value Value::blank(Kind kind) {
  if (kind == Kind::kArray) return constant<Tag::kArray>();
  return kind == Kind::kObject ? constant<Tag::kObject>() : constant<Tag::kSmallInteger>();
}

double Value::real() const {
  return std::visit([](auto any) { return static_cast<double>(any); }, number());
}

std::string_view Value::string() const {
  assert(kind() == Kind::kString);
  return tag() == Tag::kLongString ? referent_at<LongString>(at_)->text : body_at(at_);
}

bool Value::is_plain_string() const {
  if (tag() == Tag::kLongString) return referent_at<LongString>(at_)->is_plain;
  return tag() < Tag::kSmallInteger || tag() == Tag::kPlainString || tag() == Tag::kWidePlainString;
}

size_t Value::size() const {
  assert(is_container());
  if (is_reference(tag())) return container_at(at_).size();
  const std::string_view body = body_at(at_);
  size_t values = 0;
  for (const char* at = body.begin(); at != body.end(); at += encoded_size(at)) ++values;
  return kind() == Kind::kObject ? values / 2 : values;
}

bool Value::empty() const {
  assert(is_container());
  return is_reference(tag()) ? size() == 0 : body_at(at_).empty();
}

std::optional<Value> Value::element(int64_t index) const {
  if (kind() != Kind::kArray) return std::nullopt;
  if (index < 0) index += static_cast<int64_t>(size());
  if (index < 0) return std::nullopt;
  if (tag() == Tag::kLargeArray) {
    const LargeArray& array = *referent_at<LargeArray>(at_);
    return std::cmp_less(index, array.size()) ? std::optional(array.at(index)) : std::nullopt;
  }
  const std::string_view body = body_at(at_);
  for (const char* at = body.begin(); at != body.end(); at += encoded_size(at)) {
    if (index-- == 0) return Value(at);
  }
  return std::nullopt;
}

std::optional<Value> Value::member(std::string_view name) const {
  if (tag() == Tag::kLargeObject) return referent_at<LargeObject>(at_)->find(name);
  const char* found = kind() == Kind::kObject ? find_member(body_at(at_), name) : nullptr;
  return found ? std::optional(Value(found + encoded_size(found))) : std::nullopt;
}

size_t Value::depth() const {
  if (!is_container()) return 0;
  size_t deepest = 0;
  for_each_child([&](Value child) { deepest = std::max(deepest, child.depth()); });
  return 1 + deepest;
}

bool Value::for_each_run(FunctionRef<bool(std::string_view)> visit) const {
  if (!is_reference(tag())) return visit(body_at(at_));
  return container_at(at_).for_each_chunk([&](const Chunk& chunk) { return visit(chunk.bytes()); });
}

// The time depends on the size of `a` alone, since callers compare many values with one `b` of any size.
bool operator==(Value a, Value b) {
  if (a.kind() != b.kind()) return false;
  switch (a.kind()) {
    case Kind::kInteger:
    case Kind::kReal:
      return a.number() == b.number();
    case Kind::kString:
      return a.string() == b.string();
    case Kind::kArray:
      return has_size(b, a.size()) && equal_arrays(a, b);
    case Kind::kObject:
      return has_size(b, a.size()) && equal_objects(a, b);
    default:
      return a.tag() == b.tag();
  }
}

}  // namespace dunlin::json
