#include "dunlin/engine/key_spec.h"

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"

namespace dunlin {
namespace {

/// The index after the spec's keyword, or 0. The last argument cannot be the keyword, since no key follows
/// it.
int64_t after_keyword(const KeySpec& spec, Args args) {
  const int64_t count = std::ssize(args);
  const int64_t step = spec.index > 0 ? 1 : -1;
  for (int64_t at = spec.index > 0 ? spec.index : count + spec.index; at >= 1 && at < count - 1; at += step) {
    if (equals_ignoring_case(args[at], spec.keyword)) return at + 1;
  }
  return 0;
}

}  // namespace

bool find_keys(const KeySpec& spec, Args args, KeyUses& uses) {
  if (spec.kind == KeySpec::Kind::kNone) return true;
  if (spec.kind == KeySpec::Kind::kUnknown) return false;
  const int64_t count = std::ssize(args);
  int64_t first = spec.keyword.empty() ? spec.index : after_keyword(spec, args);
  if (first == 0) return true;
  // A run to the end may be empty: the arity says whether the command needs a key there.
  if (first >= count) return first == count && spec.last < 0;

  int64_t last = first + spec.last;
  if (spec.kind == KeySpec::Kind::kCounted) {
    const auto keys = parse_integer(args[first]);
    if (!keys || *keys < 0 || *keys >= count) return false;
    last = first++ + *keys * spec.step;
  } else if (spec.last < 0) {
    last = (spec.limit > 1 ? first + (count - first) / spec.limit : count) + spec.last;
  }
  if (last >= count) return false;
  for (int64_t at = first; at <= last; at += spec.step) uses.push_back({static_cast<size_t>(at), spec.flags});
  return true;
}

KeyRange fixed_key_range(const KeySpecs& specs) {
  KeyRange range;
  for (const KeySpec& spec : specs) {
    if (spec.kind == KeySpec::Kind::kNone) break;
    const bool adjoins =
        range.first == 0 || (range.last >= 0 && spec.index == range.last + 1 && spec.step == 1);
    if (spec.kind != KeySpec::Kind::kRange || !spec.keyword.empty() || !adjoins) {
      range.movable = true;
      continue;
    }
    if (range.first == 0) range.first = spec.index;
    range.last = spec.last < 0 ? spec.last : spec.index + spec.last;
    range.step = spec.step;
  }
  return range;
}

}  // namespace dunlin
