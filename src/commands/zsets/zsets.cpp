// Adding, removing and looking up the members of a sorted set.

#include <array>
#include <charconv>
#include <vector>

#include "dunlin/commands/random_picks.h"
#include "dunlin/commands/scan.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/options.h"
#include "dunlin/types/zset.h"

namespace dunlin {
namespace {

struct ZAddOptions {
  ZSet::AddRules rules;
  bool counts_updates = false;
  size_t first_pair = 2;
};

Result<ZAddOptions> parse_zadd_options(const Call& call, bool increment) {
  ZAddOptions given{.rules = {.increment = increment}};
  ZSet::AddRules& rules = given.rules;
  Options options(call, 2);
  while (options.next()) {
    options.flag("NX", rules.only_new);
    options.flag("XX", rules.only_existing);
    options.flag("GT", rules.only_greater);
    options.flag("LT", rules.only_less);
    options.flag("CH", given.counts_updates);
    options.flag("INCR", rules.increment);
  }
  given.first_pair = options.position();

  const size_t words = options.left();
  if (words == 0 || words % 2 != 0) return errors::kSyntax;
  if (rules.only_new && rules.only_existing) {
    return Error("ERR XX and NX options at the same time are not compatible");
  }
  if (rules.only_new ? rules.only_greater || rules.only_less : rules.only_greater && rules.only_less) {
    return Error("ERR GT, LT, and/or NX options at the same time are not compatible");
  }
  if (rules.increment && words > 2) return Error("ERR INCR option supports a single increment-element pair");
  return given;
}

/// The scores of every second argument. Most calls have one, which takes no allocation.
class Scores {
 public:
  Status parse(const Call& call, size_t first) {
    for (size_t i = first; i < call.size(); i += 2) {
      const auto score = parse_double(call.arg(i));
      if (!score) return errors::kNotFloat;
      if (i == first) {
        first_ = *score;
      } else {
        others_.push_back(*score);
      }
    }
    return {};
  }
  size_t size() const { return 1 + others_.size(); }
  double operator[](size_t index) const { return index == 0 ? first_ : others_[index - 1]; }

 private:
  double first_ = 0;
  std::vector<double> others_;
};

Status finish_increment(const Call& call, Writable<ZSet>& zset, ZSet::AddResult result) {
  if (result.outcome == ZSet::Outcome::kNotANumber) return Error("ERR resulting score is not a number (NaN)");
  if (result.outcome == ZSet::Outcome::kHeldBack) return call.reply().null();
  if (result.outcome != ZSet::Outcome::kSameScore) zset.changed("zincr");
  return call.reply().real(result.score);
}

template <bool kIncrement>
Status zadd(Call& call) {
  const auto options = DUNLIN_TRY(parse_zadd_options(call, kIncrement));
  const ZSet::AddRules rules = options.rules;
  Scores scores;
  DUNLIN_TRY(scores.parse(call, options.first_pair));

  auto zset = DUNLIN_TRY(call.write<ZSet>(1));
  if (!zset.exists()) {
    if (rules.only_existing) return rules.increment ? call.reply().null() : call.reply().integer(0);
    zset.create();
  }

  const PackedLimits limits = call.limits().zset;
  const auto add = [&](size_t pair) {
    return zset->add(call.arg(options.first_pair + pair * 2 + 1), scores[pair], rules, limits);
  };
  zset->reserve(scores.size(), limits);
  if (rules.increment) return finish_increment(call, zset, add(0));

  size_t added = 0;
  size_t updated = 0;
  for (size_t pair = 0; pair < scores.size(); ++pair) {
    const ZSet::Outcome outcome = add(pair).outcome;
    if (outcome == ZSet::Outcome::kAdded) ++added;
    if (outcome == ZSet::Outcome::kUpdated) ++updated;
  }
  if (added + updated > 0) zset.changed("zadd", added + updated);
  return call.reply().integer(options.counts_updates ? added + updated : added);
}

Status zrem(Call& call) {
  auto zset = DUNLIN_TRY(call.write<ZSet>(1));
  if (!zset.exists()) return call.reply().integer(0);
  size_t removed = 0;
  for (const std::string_view member : call.args(2)) {
    if (zset->erase(member)) ++removed;
  }
  if (removed > 0) zset.changed("zrem", removed);
  return call.reply().integer(removed);
}

Status zcard(Call& call) {
  const auto zset = DUNLIN_TRY(call.read<ZSet>(1));
  return call.reply().integer(zset.exists() ? zset->size() : 0);
}

Replied reply_score(Reply reply, const ZSet* zset, std::string_view member) {
  const auto score = zset ? zset->score(member) : std::nullopt;
  return score ? reply.real(*score) : reply.null();
}

Status zscore(Call& call) {
  const auto zset = DUNLIN_TRY(call.read<ZSet>(1));
  return reply_score(call.reply(), zset.get(), call.arg(2));
}

Status zmscore(Call& call) {
  const auto zset = DUNLIN_TRY(call.read<ZSet>(1));
  Reply reply = call.reply();
  reply.array(call.size() - 2);
  for (const std::string_view member : call.args(2)) reply_score(reply, zset.get(), member);
  return {};
}

template <Order kOrder>
Status zrank(Call& call) {
  if (call.size() > 4) return errors::wrong_arity(call.name());
  const bool with_score = call.size() == 4;
  if (with_score && !call.is(3, "WITHSCORE")) return errors::kSyntax;
  const auto zset = DUNLIN_TRY(call.read<ZSet>(1));

  Reply reply = call.reply();
  const auto found = zset.exists() ? zset->rank(call.arg(2)) : std::nullopt;
  if (!found) return with_score ? reply.null_array() : reply.null();
  if (with_score) reply.array(2);
  reply.integer(kOrder == Order::kAscending ? found->rank : zset->size() - 1 - found->rank);
  if (with_score) reply.real(found->score);
  return {};
}

Status zrandmember_with_count(Call& call) {
  const auto picks = DUNLIN_TRY(RandomPicks::parse(call, "WITHSCORES"));
  const auto zset = DUNLIN_TRY(call.read<ZSet>(1));
  return picks.reply(call.reply(), zset.get(), [&](Reply reply, Element member, double score) {
    reply.bulk(member);
    if (picks.with_values()) reply.real(score);
  });
}

Status zrandmember(Call& call) {
  if (call.size() > 2) return zrandmember_with_count(call);
  const auto zset = DUNLIN_TRY(call.read<ZSet>(1));
  if (!zset.exists()) return call.reply().null();
  zset->sample(1, thread_random(), [&](Element member, double /*score*/) { call.reply().bulk(member); });
  return {};
}

/// As in Redis, this is the one reply that gives the scores of a large set with 17 digits.
void add_scanned_score(ScanPage& page, const ZSet& zset, double score) {
  if (zset.ziplist()) {
    page.add(NumberText(score).view());
    return;
  }
  std::array<char, 32> text;
  const auto written = std::to_chars(text.begin(), text.end(), score, std::chars_format::general, 17);
  page.add(std::string_view(text.begin(), written.ptr));
}

Status zscan(Call& call) {
  return scan_collection<ZSet>(call, [](const ZSet& zset, uint64_t cursor, ScanPage& page) {
    return zset.scan(cursor, [&](Element member, double score) {
      if (!page.considers(member)) return;
      page.add(member);
      if (page.wants_values()) add_scanned_score(page, zset, score);
    });
  });
}

constexpr Command kZSetCommands[] = {
    {.name = "zadd",
     .run = zadd<false>,
     .arity = -4,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .member = 3,
     .syntax = "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]",
     .summary = "Add members to a sorted set, or change their scores."},
    {.name = "zincrby",
     .run = zadd<true>,
     .arity = 4,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kAccess | kUpdate)},
     .member = 3,
     .syntax = "key increment member",
     .summary = "Add to a member's score."},
    {.name = "zrem",
     .run = zrem,
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kDelete)},
     .member = 2,
     .syntax = "key member [member ...]",
     .summary = "Remove members from a sorted set."},
    {.name = "zcard",
     .run = zcard,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo)},
     .syntax = "key",
     .summary = "Count the members of a sorted set."},
    {.name = "zscore",
     .run = zscore,
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .member = 2,
     .syntax = "key member",
     .summary = "Read a member's score."},
    {.name = "zmscore",
     .run = zmscore,
     .arity = -3,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key member [member ...]",
     .summary = "Read the scores of several members."},
    {.name = "zrank",
     .run = zrank<Order::kAscending>,
     .arity = -3,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key member [WITHSCORE]",
     .summary = "Tell a member's rank, counted from the lowest score."},
    {.name = "zrevrank",
     .run = zrank<Order::kDescending>,
     .arity = -3,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key member [WITHSCORE]",
     .summary = "Tell a member's rank, counted from the highest score."},
    {.name = "zrandmember",
     .run = zrandmember,
     .arity = -2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .tips = "nondeterministic_output",
     .syntax = "key [count [WITHSCORES]]",
     .summary = "Pick members of a sorted set at random."},
    {.name = "zscan",
     .run = zscan,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .tips = "nondeterministic_output",
     .syntax = "key cursor [MATCH pattern] [COUNT count] [NOSCORES]",
     .summary = "Walk through a sorted set a page at a time."},
};

}  // namespace

std::span<const Command> tables::zsets() { return kZSetCommands; }

}  // namespace dunlin
