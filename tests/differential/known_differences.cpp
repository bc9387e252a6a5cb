// The one list of replies that may differ. Nearly all are changes from the Redis 7.0 that the differential
// test compares with by default to Redis 7.4; requests that 7.0 lacks altogether are labelled `new` in
// families/.

#include "differential/known_differences.h"

#include <algorithm>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"

namespace dunlin {
namespace {

struct Exchange {
  const Words& request;
  const RespValue& ours;
  const RespValue& theirs;

  bool is(std::string_view command) const { return equals_ignoring_case(request[0], command); }
};

/// Whether the replies are equal but for doubles that Redis spells otherwise, with `least_size` characters or
/// more.
bool only_digits_differ(const RespValue& ours, const RespValue& theirs, size_t least_size) {
  if (ours.kind != theirs.kind || ours.is_null != theirs.is_null) return false;
  if (ours.text != theirs.text) {
    const auto value = parse_double(theirs.text);
    return ours.kind != ':' && theirs.text.size() >= least_size && value &&
           NumberText(*value).view() == ours.text;
  }
  return std::ranges::equal(ours.elements, theirs.elements, [&](const RespValue& a, const RespValue& b) {
    return only_digits_differ(a, b, least_size);
  });
}

/// The reply to XINFO GROUPS, less the two numbers that Redis 7.4 gets wrong. StreamLagTest checks those.
RespValue without_progress(RespValue groups) {
  for (RespValue& group : groups.elements) {
    for (size_t i = 0; i + 1 < group.elements.size(); i += 2) {
      if (group.elements[i].text == "lag" || group.elements[i].text == "entries-read")
        group.elements[i + 1] = {};
    }
  }
  return groups;
}

constexpr bool (*kDifferences[])(const Exchange&) = {
    // 7.0 prints doubles with 17 digits.
    [](const Exchange& e) { return only_digits_differ(e.ours, e.theirs, 1); },
    // The error came to name the command as it is listed.
    [](const Exchange& e) {
      return e.ours.text.starts_with("ERR Unbalanced 'xread") &&
             e.theirs.text.starts_with("ERR Unbalanced XREAD");
    },
    // Small sets became listpacks.
    [](const Exchange& e) {
      return e.is("OBJECT") && e.ours.text == "listpack" && e.theirs.text == "hashtable";
    },
    // HSET now converts a hash by the number of pairs in the request, even if fields repeat.
    [](const Exchange& e) {
      return e.is("OBJECT") && e.ours.text == "hashtable" && e.theirs.text == "listpack";
    },
    // BITCOUNT and BITPOS now check their arguments before they look at the key.
    [](const Exchange& e) {
      const bool answered_early = e.theirs.text == "0" || e.theirs.text == "-1";
      return (e.is("BITCOUNT") || e.is("BITPOS")) && e.ours.is_error() && e.ours.text.starts_with("ERR") &&
             (answered_early || e.theirs.text.starts_with("WRONGTYPE"));
    },
};

}  // namespace

bool differs_as_documented(const Words& request, const RespValue& ours, const RespValue& theirs) {
  if (Exchange{request, ours, theirs}.is("XINFO")) return without_progress(ours) == without_progress(theirs);
  // Redis keeps a small list a quicklist while it has two nodes, and makes it one for an LSET that fails.
  const bool packs_sooner =
      Exchange{request, ours, theirs}.is("OBJECT") && ours.text == "listpack" && theirs.text == "quicklist";
  // It now and then ends a score of many digits with others that read back the same.
  return packs_sooner || only_digits_differ(ours, theirs, 16);
}

bool changed_since_redis_7_0(const Words& request, const RespValue& ours, const RespValue& theirs) {
  return std::ranges::any_of(kDifferences, [&](auto applies) { return applies({request, ours, theirs}); });
}

}  // namespace dunlin
