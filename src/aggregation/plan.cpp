#include "dunlin/aggregation/plan.h"

#include <algorithm>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"

namespace dunlin::aggregation {
namespace {

using WordSpan = std::span<const std::string_view>;

std::string without_at(std::string_view name) {
  return std::string(name.substr(name.starts_with('@') ? 1 : 0));
}

/// A cursor over the operands of the step `step`, which its errors name.
class StepWords {
 public:
  StepWords(WordSpan words, std::string_view step) : rest_(words), step_(step) {}

  size_t left() const { return rest_.size(); }
  bool take(std::string_view keyword) {
    const bool is_there = left() > 0 && equals_ignoring_case(rest_.front(), keyword);
    if (is_there) rest_ = rest_.subspan(1);
    return is_there;
  }

  // `of` is what an error names instead of the step.

  Result<std::string_view> word(std::string_view of = {}) { return DUNLIN_TRY(words(1, of)).front(); }
  Result<uint64_t> number(std::string_view of = {}) {
    const std::string_view text = DUNLIN_TRY(word(of));
    const auto integer = parse_integer(text);
    if (!integer) return bad(of, "Could not convert argument to expected type");
    if (*integer < 0) return bad(of, "Value is outside acceptable bounds");
    return static_cast<uint64_t>(*integer);
  }
  /// A count, and that many words.
  Result<WordSpan> counted(std::string_view of = {}) {
    constexpr size_t kMaxCount = 3 * kMaxProperties;  // each may be "field AS name"
    const WordSpan list = DUNLIN_TRY(words(DUNLIN_TRY(number(of)), of));
    if (list.size() > kMaxCount) return bad(of, "Value is outside acceptable bounds");
    return list;
  }

 private:
  Result<WordSpan> words(size_t count, std::string_view of) {
    if (count > left()) return bad(of, "Expected an argument, but none provided");
    return std::exchange(rest_, rest_.subspan(count)).first(count);
  }
  Error bad(std::string_view of, std::string_view problem) const {
    return Error::format("Bad arguments for {}: {}", of.empty() ? step_ : of, problem);
  }

  WordSpan rest_;
  std::string_view step_;
};

Status parse_load(StepWords& words, Plan& plan) {
  if (words.take("*")) {
    plan.loads_all = true;
    return {};
  }
  LoadStep step;
  for (StepWords fields(DUNLIN_TRY(words.counted()), "LOAD"); fields.left() > 0;) {
    const std::string source = without_at(*fields.word());
    std::string name = source;
    if (fields.take("AS")) {
      if (fields.left() == 0) return Error("LOAD path AS name - must be accompanied with NAME");
      if (fields.take("AS")) return Error("Alias for LOAD cannot be `AS`");
      name = *fields.word();
    }
    step.fields.push_back({source, std::move(name)});
  }
  plan.steps.emplace_back(std::move(step));
  return {};
}

Status parse_apply(StepWords& words, Plan& plan) {
  const std::string_view text = DUNLIN_TRY(words.word("APPLY/FILTER"));
  std::string_view name = text;
  if (words.take("AS")) {
    if (words.left() == 0) return Error("AS needs argument");
    name = *words.word();
  }
  plan.steps.emplace_back(ApplyStep{DUNLIN_TRY(Expression::parse(text)), std::string(name)});
  return {};
}

Status parse_filter(StepWords& words, Plan& plan) {
  const std::string_view text = DUNLIN_TRY(words.word("APPLY/FILTER"));
  plan.steps.emplace_back(FilterStep{DUNLIN_TRY(Expression::parse(text))});
  return {};
}

Result<GroupStep::Reduce> parse_reduce(StepWords& words) {
  GroupStep::Reduce reduce;
  reduce.function = DUNLIN_TRY(words.word("REDUCE"));
  for (const std::string_view argument : DUNLIN_TRY(words.counted(reduce.function)))
    reduce.arguments.push_back(without_at(argument));
  if (words.take("AS")) {
    reduce.name = DUNLIN_TRY(words.word("AS"));
  } else {
    reduce.name = to_lower("__generated_alias" + reduce.function + join(reduce.arguments, ","));
  }
  return reduce;
}

Status parse_group(StepWords& words, Plan& plan) {
  GroupStep step;
  for (const std::string_view key : DUNLIN_TRY(words.counted())) {
    if (!key.starts_with('@'))
      return Error::format("Bad arguments for GROUPBY: Unknown property `{0}`. Did you mean `@{0}`?", key);
    step.keys.push_back(without_at(key));
  }
  while (words.take("REDUCE")) {
    if (step.reducers.size() == kMaxProperties)
      return Error::format("Cannot use more than {} reducers", kMaxProperties);
    step.reducers.push_back(DUNLIN_TRY(parse_reduce(words)));
  }
  plan.steps.emplace_back(std::move(step));
  return {};
}

/// The one since the last GROUPBY, or else a new one.
ArrangeStep& arrange_step_of(Plan& plan) {
  for (size_t i = plan.steps.size(); i-- > 0 && !std::holds_alternative<GroupStep>(plan.steps[i]);) {
    if (auto* arrange = std::get_if<ArrangeStep>(&plan.steps[i])) return *arrange;
  }
  return std::get<ArrangeStep>(plan.steps.emplace_back(ArrangeStep()));
}

Status check_row_count(uint64_t count, const Plan& plan) {
  if (count > plan.max_results) return Error::format("LIMIT exceeds maximum of {}", plan.max_results);
  return {};
}

Status parse_sort(StepWords& words, Plan& plan) {
  ArrangeStep& step = arrange_step_of(plan);
  if (!step.keys.empty())
    return Error("Multiple SORTBY steps are not allowed. Sort multiple fields in a single step");
  for (const std::string_view word : DUNLIN_TRY(words.counted())) {
    const bool descends = equals_ignoring_case(word, "DESC");
    if (word.starts_with('@')) {
      if (step.keys.size() == kMaxSortKeys)
        return Error::format("Cannot sort by more than {} fields", kMaxSortKeys);
      step.keys.push_back({without_at(word)});
    } else if (!step.keys.empty() && (descends || equals_ignoring_case(word, "ASC"))) {
      step.keys.back().descending = descends;
    } else {
      return Error::format("MISSING ASC or DESC after sort field ({})", word);
    }
  }
  if (!words.take("MAX")) return {};
  const uint64_t max = DUNLIN_TRY(words.number("MAX"));
  if (max > 0) step.count = max;
  return check_row_count(max, plan);
}

Status parse_limit(StepWords& words, Plan& plan) {
  if (words.left() < 2) return Error("LIMIT requires two arguments");
  const auto offset = words.number();
  const auto count = words.number();
  if (!offset || !count) return Error("LIMIT needs two numeric arguments");
  if (*count == 0 && *offset != 0) return Error("The `offset` of the LIMIT must be 0 when `num` is 0");
  ArrangeStep& step = arrange_step_of(plan);
  step.offset = *offset;
  step.count = *count;
  return check_row_count(*count, plan);
}

struct StepSyntax {
  std::string_view keyword;
  Status (*parse)(StepWords& words, Plan& plan);
};

constexpr StepSyntax kStepSyntaxes[] = {{"LOAD", parse_load},     {"APPLY", parse_apply},
                                        {"FILTER", parse_filter}, {"GROUPBY", parse_group},
                                        {"SORTBY", parse_sort},   {"LIMIT", parse_limit}};

}  // namespace

Result<bool> Plan::parse_step(std::span<const std::string_view> arguments, size_t& at) {
  for (const StepSyntax& syntax : kStepSyntaxes) {
    StepWords words(arguments.subspan(at), syntax.keyword);
    if (!words.take(syntax.keyword)) continue;
    const auto is_group = [](const Step& step) { return std::holds_alternative<GroupStep>(step); };
    if (syntax.parse == parse_load && std::ranges::any_of(steps, is_group))
      return Error("LOAD cannot be applied after projectors or reducers");
    DUNLIN_TRY(syntax.parse(words, *this));
    if (steps.size() > kMaxSteps) return Error::format("Cannot use more than {} steps", kMaxSteps);
    at = arguments.size() - words.left();
    return true;
  }
  return false;
}

}  // namespace dunlin::aggregation
