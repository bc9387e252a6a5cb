// CMS.*

#include "dunlin/filters/handlers.h"

namespace dunlin::filters {
namespace {

using sketches::CountMin;

constexpr ErrorText kNoCountMin{"CMS: key does not exist"};
constexpr ErrorText kCountMinExists{"CMS: key already exists"};
constexpr ErrorText kBadCountMinShape{"CMS: invalid init arguments"};

Status create_count_min(const Filters& filters, Call& call, CountMin::Shape shape) {
  if (!shape.cell_count()) return kBadCountMinShape;
  auto sketch = CountMin::create(shape, filters.allowance(call));
  if (!sketch) return Error("CMS: Insufficient memory to create the key");
  add_key(call, std::move(*sketch));
  return announce_and_confirm(call);
}

Status cms_initbydim(const Filters& filters, Call& call) {
  if (is_taken(call)) return kCountMinExists;
  const uint64_t width = DUNLIN_TRY(call.integer_between(2, 1, INT64_MAX, {"CMS: invalid width"}));
  const uint64_t depth = DUNLIN_TRY(call.integer_between(3, 1, INT64_MAX, {"CMS: invalid depth"}));
  return create_count_min(filters, call, {width, depth});
}

Result<double> parse_open_fraction(const Call& call, size_t index, ErrorText problem) {
  const double value = DUNLIN_TRY(call.real(index, problem));
  if (value <= 0 || value >= 1) return problem;
  return value;
}

Status cms_initbyprob(const Filters& filters, Call& call) {
  if (is_taken(call)) return kCountMinExists;
  const double error = DUNLIN_TRY(parse_open_fraction(call, 2, {"CMS: invalid overestimation value"}));
  const double probability = DUNLIN_TRY(parse_open_fraction(call, 3, {"CMS: invalid prob value"}));
  const auto shape = CountMin::Shape::for_error(error, probability);
  if (!shape) return kBadCountMinShape;
  DUNLIN_TRY(create_count_min(filters, call, *shape));
  call.propagate({"CMS.INITBYDIM", call.arg(1), Element(static_cast<int64_t>(shape->width)),
                  Element(static_cast<int64_t>(shape->depth))});
  return {};
}

Status cms_incrby(Call& call) {
  if (call.size() % 2 != 0) return errors::wrong_arity(call.name());
  CountMin& sketch = *DUNLIN_TRY(required(find_to_write<CountMin>(call), kNoCountMin));
  for (size_t i = 3; i < call.size(); i += 2) {
    if (DUNLIN_TRY(call.integer(i, {"CMS: Cannot parse number"})) < 0)
      return Error("CMS: Number cannot be negative");
  }
  const size_t count = call.size() / 2 - 1;
  Reply reply = call.reply();
  reply.array(count);
  for (size_t i = 2; i < call.size(); i += 2) {
    const uint32_t estimate = sketch.add(call.arg(i), parse_integer(call.arg(i + 1)).value_or(0));
    if (estimate < CountMin::kMaxCount) {
      reply.integer(estimate);
    } else {
      reply_with_inner_error(call, {"CMS: INCRBY overflow"});
    }
  }
  announce(call, count);
  return {};
}

Status cms_query(Call& call) {
  const CountMin& sketch = *DUNLIN_TRY(required(find_to_read<CountMin>(call), kNoCountMin));
  Reply reply = call.reply();
  reply.array(call.size() - 2);
  for (size_t i = 2; i < call.size(); ++i) {
    prefetch_ahead(call, sketch, 2, i);
    reply.integer(sketch.estimate(call.arg(i)));
  }
  return {};
}

/// The number of sources, if the words after them are nothing, or WEIGHTS and as many numbers.
Result<size_t> parse_count_min_sources(const Call& call) {
  const int64_t stated = DUNLIN_TRY(call.integer(2, {"CMS: invalid numkeys"}));
  if (stated < 1) return Error("CMS: Number of keys must be positive");
  const auto count = static_cast<size_t>(stated);
  const Args rest = call.args(3);
  if (rest.size() == count) return count;
  const auto is_keyword = [](std::string_view word) { return equals_ignoring_case(word, "WEIGHTS"); };
  if (rest.size() == 2 * count + 1 && is_keyword(rest[count])) return count;
  return Error(std::ranges::any_of(rest, is_keyword) ? "CMS: wrong number of keys/weights"
                                                     : "CMS: wrong number of keys");
}

Status cms_merge(Call& call) {
  CountMin& target = *DUNLIN_TRY(required(find_to_write<CountMin>(call), kNoCountMin));
  std::vector<CountMin::Term> terms(DUNLIN_TRY(parse_count_min_sources(call)));
  const size_t first_weight = 3 + terms.size() + 1;
  for (size_t i = 0; i < terms.size(); ++i) {
    if (first_weight < call.size())
      terms[i].weight = DUNLIN_TRY(call.integer(first_weight + i, {"CMS: invalid weight value"}));
    terms[i].sketch = DUNLIN_TRY(required(find_to_read<CountMin>(call, 3 + i), kNoCountMin));
    if (terms[i].sketch->shape() != target.shape()) return Error("CMS: width/depth is not equal");
  }
  if (!target.assign_sum(terms)) return Error("CMS: MERGE overflow");
  return announce_and_confirm(call);
}

Status cms_info(Call& call) {
  const CountMin& sketch = *DUNLIN_TRY(required(find_to_read<CountMin>(call), kNoCountMin));
  return reply_with_counts(
      call.reply(),
      {{"width", sketch.shape().width}, {"depth", sketch.shape().depth}, {"count", sketch.size()}});
}

constexpr Command kCountMinCommands[] = {
    {.name = "cms.initbydim",
     .run = with<cms_initbydim>,
     .arity = 4,
     .flags = kAdds,
     .keys = kWritesKey,
     .categories = kCatCountMin | kCatFast,
     .syntax = "key width depth",
     .summary = "Create a count-min sketch of a size."},
    {.name = "cms.initbyprob",
     .run = with<cms_initbyprob>,
     .arity = 4,
     .flags = kAdds,
     .keys = kWritesKey,
     .categories = kCatCountMin | kCatFast,
     .syntax = "key error probability",
     .summary = "Create a count-min sketch of an accuracy."},
    {.name = "cms.incrby",
     .run = cms_incrby,
     .arity = -4,
     .flags = kAdds,
     .keys = kReadsAndWritesKey,
     .member = 2,
     .syntax = "key <item increment> [<item increment> ...]",
     .summary = "Count items, and get their new estimates."},
    {.name = "cms.query",
     .run = cms_query,
     .arity = -3,
     .flags = kReadOnly,
     .keys = kReadsKey,
     .member = 2,
     .syntax = "key item [item ...]",
     .summary = "Estimate the counts of items."},
    {.name = "cms.merge",
     .run = cms_merge,
     .arity = -4,
     .flags = kAdds,
     .keys = kMergesKeys,
     .syntax = "destination numkeys key [key ...] [WEIGHTS weight [weight ...]]",
     .summary = "Overwrite a sketch with the weighted sum of sketches of its size."},
    {.name = "cms.info",
     .run = cms_info,
     .arity = 2,
     .flags = kReadOnly,
     .keys = kReadsKey,
     .categories = kCatCountMin | kCatFast,
     .syntax = "key",
     .summary = "Get a sketch's width, depth and total count."},
};

}  // namespace

std::span<const Command> count_min_commands() { return kCountMinCommands; }

}  // namespace dunlin::filters
