#include "dunlin/types/zset.h"

#include <cmath>
#include <string>

#include "dunlin/persistence/rdb/codecs.h"

namespace dunlin::rdb {
namespace {

/// A byte of length and then digits, but for three lengths that stand for themselves. NaN if it is no number.
double read_text_score(Reader& in) {
  const uint8_t size = in.byte();
  switch (size) {
    case 253:
      return NAN;
    case 254:
      return HUGE_VAL;
    case 255:
      return -HUGE_VAL;
    default:
      return parse_double(in.raw(size)).value_or(NAN);
  }
}

ZSet read_scored_members(Reader& in, Type type, PackedLimits limits) {
  const uint64_t count = in.length();
  ZSet::Builder builder(in.believable(count));
  std::string member;
  for (uint64_t index = 0; index < count && in.ok(); ++index) {
    member = in.text();
    const double score = type == Type::kZSet ? in.fixed<double>() : read_text_score(in);
    if (std::isnan(score)) {
      in.fail("A sorted set's score is not a number");
    } else if (!builder.add(std::string_view(member), score)) {
      in.fail("A sorted set has a repeated member");
    }
  }
  return std::move(builder).finish(limits);
}

}  // namespace

Type type_of(const ZSet& set) { return set.ziplist() ? Type::kZSetZipList : Type::kZSet; }

void write(Writer& out, const ZSet& set) {
  if (const ZipList* pairs = set.ziplist()) {
    write_ziplist(out, pairs->view());
    return;
  }
  out.length(set.size());
  // Redis loads fastest when each member goes in front of those before it.
  set.visit(set.all(), Order::kDescending, [&out](Element member, double score) {
    out.string(member);
    out.fixed(score);
  });
}

ZSet read_zset(Reader& in, Type type, const ReadContext& context) {
  if (type == Type::kZSet || type == Type::kZSetText)
    return read_scored_members(in, type, context.limits.zset);
  ZipList pairs = type == Type::kZSetZipList ? read_ziplist(in) : read_listpack_as_ziplist(in);
  if (auto set = ZSet::from_ziplist(std::move(pairs), context.limits.zset)) return std::move(*set);
  in.fail("A sorted set has a repeated member or a bad score");
  return {};
}

}  // namespace dunlin::rdb
