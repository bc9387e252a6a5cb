#include "dunlin/types/set.h"

#include "dunlin/persistence/rdb/codecs.h"

namespace dunlin::rdb {
namespace {

constexpr std::string_view kRepeatedSetMember = "A set has a repeated member";

Set read_set_members(Reader& in, const SetLimits& limits) {
  Set set;
  const uint64_t count = in.length();
  for (uint64_t index = 0; index < count && in.ok(); ++index) {
    const Element member = in.string();
    if (index == 0) set.reserve(in.believable(count), member, limits);
    if (!set.add(member, limits)) in.fail(kRepeatedSetMember);
  }
  return set;
}

}  // namespace

// No version has a ziplist of members, and a listpack of them would need version 11.
Type type_of(const Set& set) { return set.integers() ? Type::kSetIntSet : Type::kSet; }

void write(Writer& out, const Set& set) {
  if (const IntSet* integers = set.integers()) {
    out.string(integers->bytes());
    return;
  }
  out.length(set.size());
  set.for_each([&out](Element member) { out.string(member); });
}

Set read_set(Reader& in, Type type, const ReadContext& context) {
  const SetLimits& limits = context.limits.set;
  if (type == Type::kSet) return read_set_members(in, limits);
  if (type == Type::kSetIntSet) {
    if (auto integers = IntSet::from_bytes(in.text())) return Set::adopt(std::move(*integers), limits);
    in.fail("Damaged intset");
  } else {
    if (auto set = Set::adopt(read_listpack_as_ziplist(in), limits)) return std::move(*set);
    in.fail(kRepeatedSetMember);
  }
  return {};
}

}  // namespace dunlin::rdb
