// TDIGEST.*
//
// A query or a snapshot sees a digest's buffer merged, and the next TDIGEST.ADD goes on from there. Replicas
// hear of neither. So that add puts a query into the write feed first, and a replayed query merges for good.
//
// A promoted replica cannot know which servers have the buffer and which a snapshot's merged form. So its
// first add to each digest does the same, even if its own buffer is empty.

#include <cmath>

#include "dunlin/base/fork.h"
#include "dunlin/engine/options.h"
#include "dunlin/filters/handlers.h"

namespace dunlin::filters {
namespace {

using sketches::Distribution;
using sketches::TDigest;

constexpr ErrorText kNoDigest{"ERR T-Digest: key does not exist"};
constexpr ErrorText kWrongDigestKeyword{"ERR T-Digest: wrong keyword"};
constexpr ErrorText kDigestOverflow{"ERR T-Digest: overflow detected"};
constexpr int64_t kDefaultCompression = 100;
constexpr double kNoValue = std::numeric_limits<double>::quiet_NaN();

/// The order in which ranks count.
enum class RankOrder : uint8_t { kRising, kFalling };

Result<int64_t> parse_compression(const Call& call, size_t index) {
  const int64_t compression =
      DUNLIN_TRY(call.integer(index, {"ERR T-Digest: error parsing compression parameter"}));
  if (compression < 1) return Error("ERR T-Digest: compression parameter needs to be a positive integer");
  return compression;
}

/// Of a digest that is full, as Redis counts it.
uint64_t full_digest_bytes(int64_t compression) {
  constexpr uint64_t kOverhead = 80;
  return kOverhead + TDigest::capacity_for(compression) * sizeof(sketches::Centroid);
}

bool has_room_for_digest(const Filters& filters, const Call& call, int64_t compression) {
  return compression <= TDigest::kMaxCompression && filters.allowance(call)(full_digest_bytes(compression));
}

/// The arguments from 2 on.
Result<std::vector<double>> parse_reals(const Call& call, ErrorText problem) {
  std::vector<double> values(call.size() - 2);
  for (size_t i = 0; i < values.size(); ++i) values[i] = DUNLIN_TRY(call.real(2 + i, problem));
  return values;
}

bool is_fraction(double value) { return value >= 0 && value <= 1; }

Result<const TDigest*> digest_to_read(const Call& call, size_t index = 1) {
  return required(find_to_read<TDigest>(call, index), kNoDigest);
}

Result<TDigest*> digest_to_write(const Call& call) {
  return required(find_to_write<TDigest>(call), kNoDigest);
}

/// An array with `answer` for each question, or `fallback` if the digest is empty.
template <class Answer>
Status reply_with_answers(const Call& call, const TDigest& digest, const auto& questions, Answer fallback,
                          auto answer) {
  const Distribution distribution = digest.distribution();
  Reply reply = call.reply();
  reply.array(questions.size());
  for (const auto question : questions) {
    const Answer result = distribution.weight == 0 ? fallback : answer(distribution, question);
    if constexpr (std::integral<Answer>) {
      reply.integer(result);
    } else {
      reply.real(result);
    }
  }
  return {};
}

Status tdigest_create(const Filters& filters, Call& call) {
  if (call.size() != 2 && call.size() != 4) return errors::wrong_arity(call.name());
  if (DUNLIN_TRY(find_to_write<TDigest>(call))) return Error("ERR T-Digest: key already exists");
  int64_t compression = kDefaultCompression;
  if (call.size() == 4) {
    if (!call.is(2, "COMPRESSION")) return kWrongDigestKeyword;
    compression = DUNLIN_TRY(parse_compression(call, 3));
  }
  if (!has_room_for_digest(filters, call, compression)) return Error("ERR T-Digest: allocation failed");
  add_key(call, TDigest(compression));
  return announce_and_confirm(call);
}

Status tdigest_reset(Call& call) {
  TDigest& digest = *DUNLIN_TRY(digest_to_write(call));
  digest = TDigest(digest.compression());
  return announce_and_confirm(call);
}

uint64_t snapshots_so_far(const Call& call) {
  return is_replayed(call) ? TDigest::kChangedElsewhere : fork_count();
}

Status tdigest_add(Call& call) {
  TDigest& digest = *DUNLIN_TRY(digest_to_write(call));
  const auto values = DUNLIN_TRY(parse_reals(call, {"ERR T-Digest: error parsing val parameter"}));
  if (std::ranges::any_of(values, [](double value) { return std::isinf(value); }))
    return Error("ERR T-Digest: val parameter needs to be a finite number");
  if (!digest.has_room_for(std::ssize(values))) return kDigestOverflow;

  const uint64_t seen = std::exchange(digest.snapshots_seen, snapshots_so_far(call));
  const bool may_differ = seen == TDigest::kChangedElsewhere ? digest.total_weight() > 0
                                                             : digest.has_buffer() && seen != fork_count();
  if ((digest.has_preview() || (may_differ && call.is_fed())) && !is_replayed(call)) {
    digest.merge();
    call.propagate({"TDIGEST.QUANTILE", call.arg(1), "0.5"});
  }
  for (const double value : values) digest.add({.mean = value, .weight = 1});
  announce_added(call, values.size(), call.size());
  return call.reply().ok();
}

struct DigestMerge {
  size_t source_count = 0;
  std::optional<int64_t> compression;
  bool overrides = false;
};

Result<DigestMerge> parse_digest_merge(const Call& call) {
  const int64_t stated = DUNLIN_TRY(call.integer(2, {"ERR T-Digest: error parsing numkeys"}));
  if (stated < 1) return Error("ERR T-Digest: numkeys needs to be a positive integer");
  if (stated > std::ssize(call.args(3))) return errors::wrong_arity(call.name());
  DigestMerge merge{.source_count = static_cast<size_t>(stated)};
  Options options(call, 3 + merge.source_count);
  while (options.next()) {
    options.flag("OVERRIDE", merge.overrides);
    if (options.take("COMPRESSION", 1))
      merge.compression = DUNLIN_TRY(parse_compression(call, options.index()));
  }
  if (options.take("COMPRESSION")) return errors::wrong_arity(call.name());
  if (options.left() > 0) return kWrongDigestKeyword;
  return merge;
}

// The result is a new value, so the destination loses its TTL, as in Redis.
Status tdigest_merge(const Filters& filters, Call& call) {
  const TDigest* old = DUNLIN_TRY(find_to_write<TDigest>(call));
  const DigestMerge merge = DUNLIN_TRY(parse_digest_merge(call));
  const bool keeps_old = old && !merge.overrides;
  std::vector<const TDigest*> sources;
  if (keeps_old) sources.push_back(old);
  int64_t highest = 0;
  for (size_t i = 0; i < merge.source_count; ++i) {
    sources.push_back(DUNLIN_TRY(digest_to_read(call, 3 + i)));
    highest = std::max(highest, sources.back()->compression());
  }
  const int64_t compression = merge.compression.value_or(keeps_old ? old->compression() : highest);
  if (!has_room_for_digest(filters, call, compression))
    return Error("ERR T-Digest: allocation of destination digest failed");

  TDigest result(compression);
  result.snapshots_seen = snapshots_so_far(call);
  for (const TDigest* source : sources) {
    if (!result.add_all(*source)) return kDigestOverflow;
  }
  const HashedKey key = call.key(1);
  call.db().put(Entry::make(key.text, sketches::Stored<TDigest>(std::move(result))), key.hash);
  return announce_and_confirm(call);
}

template <double (TDigest::*kBound)() const>
Status tdigest_bound(Call& call) {
  const TDigest& digest = *DUNLIN_TRY(digest_to_read(call));
  return call.reply().real(digest.total_weight() == 0 ? kNoValue : (digest.*kBound)());
}

Status tdigest_quantile(Call& call) {
  const TDigest& digest = *DUNLIN_TRY(digest_to_read(call));
  const auto fractions = DUNLIN_TRY(parse_reals(call, {"ERR T-Digest: error parsing quantile"}));
  if (!std::ranges::all_of(fractions, is_fraction)) return Error("ERR T-Digest: quantile should be in [0,1]");
  if (is_replayed(call)) {
    DUNLIN_TRY(digest_to_write(call))->merge();
    call.propagate_as_sent();
  }
  return reply_with_answers(call, digest, fractions, kNoValue, [](const Distribution& all, double fraction) {
    return all.value_at(fraction * static_cast<double>(all.weight));
  });
}

Status tdigest_cdf(Call& call) {
  const TDigest& digest = *DUNLIN_TRY(digest_to_read(call));
  const auto values = DUNLIN_TRY(parse_reals(call, {"ERR T-Digest: error parsing cdf"}));
  return reply_with_answers(call, digest, values, kNoValue, [](const Distribution& all, double value) {
    return all.rank_of(value) / static_cast<double>(all.weight);
  });
}

/// -1 before the first value and the whole weight after the last. A half is rounded towards the start.
template <RankOrder kOrder>
int64_t whole_rank(const Distribution& all, double value) {
  constexpr bool kRises = kOrder == RankOrder::kRising;
  if (value < all.min || value > all.max) return (value < all.min) == kRises ? -1 : all.weight;
  const double rank = all.rank_of(value);
  return kRises ? static_cast<int64_t>(std::ceil(rank - 0.5)) : all.weight - std::llround(rank);
}

template <RankOrder kOrder>
Status tdigest_rank(Call& call) {
  constexpr int64_t kNoRank = -2;
  const TDigest& digest = *DUNLIN_TRY(digest_to_read(call));
  const auto values = DUNLIN_TRY(parse_reals(call, {"ERR T-Digest: error parsing value"}));
  return reply_with_answers(call, digest, values, kNoRank, whole_rank<kOrder>);
}

template <RankOrder kOrder>
double value_of_rank(const Distribution& all, int64_t rank) {
  constexpr bool kRises = kOrder == RankOrder::kRising;
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  if (rank >= all.weight) return kRises ? kInfinity : -kInfinity;
  return all.value_at(static_cast<double>(kRises ? rank : all.weight - 1 - rank));
}

template <RankOrder kOrder>
Status tdigest_byrank(Call& call) {
  const TDigest& digest = *DUNLIN_TRY(digest_to_read(call));
  std::vector<int64_t> ranks(call.size() - 2);
  for (size_t i = 0; i < ranks.size(); ++i) {
    ranks[i] = DUNLIN_TRY(call.integer(2 + i, {"ERR T-Digest: error parsing rank"}));
    if (ranks[i] < 0) return Error("ERR T-Digest: rank needs to be non negative");
  }
  return reply_with_answers(call, digest, ranks, kNoValue, value_of_rank<kOrder>);
}

Status tdigest_trimmed_mean(Call& call) {
  const TDigest& digest = *DUNLIN_TRY(digest_to_read(call));
  const double low = DUNLIN_TRY(call.real(2, {"ERR T-Digest: error parsing low_cut_percentile"}));
  const double high = DUNLIN_TRY(call.real(3, {"ERR T-Digest: error parsing high_cut_percentile"}));
  if (!is_fraction(low) || !is_fraction(high))
    return Error("ERR T-Digest: low_cut_percentile and high_cut_percentile should be in [0,1]");
  if (low >= high) return Error("ERR T-Digest: low_cut_percentile should be lower than high_cut_percentile");
  return call.reply().real(digest.total_weight() == 0 ? kNoValue
                                                      : digest.distribution().trimmed_mean(low, high));
}

Status tdigest_info(Call& call) {
  const TDigest& digest = *DUNLIN_TRY(digest_to_read(call));
  const TDigest::Progress progress = digest.progress();
  return reply_with_counts(call.reply(), {{"Compression", digest.compression()},
                                          {"Capacity", digest.capacity()},
                                          {"Merged nodes", progress.centroids},
                                          {"Unmerged nodes", progress.buffered},
                                          {"Merged weight", progress.merged_weight},
                                          {"Unmerged weight", progress.buffered_weight},
                                          {"Observations", digest.size()},
                                          {"Total compressions", progress.merges},
                                          {"Memory usage", full_digest_bytes(digest.compression())}});
}

constexpr Command digest_query(std::string_view name, Handler run, int arity, std::string_view syntax,
                               std::string_view summary) {
  return {.name = name,
          .run = run,
          .arity = arity,
          .flags = kReadOnly,
          .keys = kReadsKey,
          .categories = kCatTDigest | kCatFast,
          .syntax = syntax,
          .summary = summary};
}

constexpr Command kTDigestCommands[] = {
    {.name = "tdigest.create",
     .run = with<tdigest_create>,
     .arity = -2,
     .flags = kAdds,
     .keys = kWritesKey,
     .categories = kCatTDigest | kCatFast,
     .syntax = "key [COMPRESSION compression]",
     .summary = "Create a t-digest."},
    {.name = "tdigest.reset",
     .run = tdigest_reset,
     .arity = 2,
     .flags = kAdds,
     .keys = kWritesKey,
     .categories = kCatTDigest | kCatFast,
     .syntax = "key",
     .summary = "Forget all values."},
    {.name = "tdigest.add",
     .run = tdigest_add,
     .arity = -3,
     .flags = kAdds,
     .keys = kWritesKey,
     .syntax = "key value [value ...]",
     .summary = "Add values."},
    {.name = "tdigest.merge",
     .run = with<tdigest_merge>,
     .arity = -4,
     .flags = kAdds,
     .keys = kMergesKeys,
     .syntax = "destination numkeys key [key ...] [COMPRESSION compression] [OVERRIDE]",
     .summary = "Add digests to another, or replace it with their union."},
    digest_query("tdigest.min", tdigest_bound<&TDigest::min>, 2, "key", "Get the smallest value."),
    digest_query("tdigest.max", tdigest_bound<&TDigest::max>, 2, "key", "Get the largest value."),
    digest_query("tdigest.quantile", tdigest_quantile, -3, "key quantile [quantile ...]",
                 "Estimate the values that have these fractions of all values below them."),
    digest_query("tdigest.cdf", tdigest_cdf, -3, "key value [value ...]",
                 "Estimate the fractions of all values that are below these."),
    digest_query("tdigest.rank", tdigest_rank<RankOrder::kRising>, -3, "key value [value ...]",
                 "Estimate how many values are below these."),
    digest_query("tdigest.revrank", tdigest_rank<RankOrder::kFalling>, -3, "key value [value ...]",
                 "Estimate how many values are above these."),
    digest_query("tdigest.byrank", tdigest_byrank<RankOrder::kRising>, -3, "key rank [rank ...]",
                 "Estimate the values at ranks, counted from the smallest."),
    digest_query("tdigest.byrevrank", tdigest_byrank<RankOrder::kFalling>, -3, "key rank [rank ...]",
                 "Estimate the values at ranks, counted from the largest."),
    {.name = "tdigest.trimmed_mean",
     .run = tdigest_trimmed_mean,
     .arity = 4,
     .flags = kReadOnly,
     .keys = kReadsKey,
     .syntax = "key low-quantile high-quantile",
     .summary = "Estimate the mean of the values between two quantiles."},
    digest_query("tdigest.info", tdigest_info, 2, "key", "Describe a t-digest."),
};

}  // namespace

std::span<const Command> t_digest_commands() { return kTDigestCommands; }

}  // namespace dunlin::filters
