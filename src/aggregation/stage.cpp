// The stages that hold no rows.

#include "dunlin/aggregation/stage.h"

namespace dunlin::aggregation {
namespace {

Result<Value> evaluate_on(const Row& row, const BoundExpression& bound) {
  return bound.expression.evaluate(
      [&](size_t index) -> const Value& { return row.values[bound.columns[index]]; },
      {.matched_terms = row.matched_terms});
}

class Reader final : public Stage {
 public:
  explicit Reader(const Reading& reading) : reading_(reading) {}

  Result<Pulled> pull(Row& row, Run& run) override {
    if (run.should_pause()) return Pulled::kPaused;
    Source& source = run.source();
    if (!source.next()) return Pulled::kEnd;
    ++run.total;
    row.values.assign(reading_.width, Value());
    size_t bytes = 0;
    for (size_t input = 0; input < reading_.columns.size(); ++input) {
      bytes += (row.values[reading_.columns[input]] = source.value(input)).memory_usage();
      DUNLIN_TRY(run.check_room(bytes));
    }
    row.other_fields.clear();
    if (reading_.loads_all) {
      source.each_field([&](std::string_view name, Value value) {
        if (!value.is_missing()) row.other_fields.push_back({std::string(name), std::move(value)});
      });
    }
    if (reading_.needs_matched_terms) row.matched_terms = source.matched_terms();
    return Pulled::kRow;
  }

 private:
  const Reading& reading_;
};

class Applier final : public Stage {
 public:
  Applier(StagePtr before, BoundExpression expression, Column target)
      : before_(std::move(before)), expression_(std::move(expression)), target_(target) {}

  Result<Pulled> pull(Row& row, Run& run) override {
    constexpr size_t kLargeValue = 4096;
    const Pulled pulled = DUNLIN_TRY(before_->pull(row, run));
    if (pulled != Pulled::kRow) return pulled;
    row.values[target_] = DUNLIN_TRY(evaluate_on(row, expression_));
    if (row.values[target_].memory_usage() > kLargeValue) DUNLIN_TRY(run.check_room(row.memory_usage()));
    return pulled;
  }

 private:
  StagePtr before_;
  BoundExpression expression_;
  Column target_;
};

class Filter final : public Stage {
 public:
  Filter(StagePtr before, BoundExpression expression)
      : before_(std::move(before)), expression_(std::move(expression)) {}

  Result<Pulled> pull(Row& row, Run& run) override {
    for (;; --run.total) {
      const Pulled pulled = DUNLIN_TRY(before_->pull(row, run));
      if (pulled != Pulled::kRow || DUNLIN_TRY(evaluate_on(row, expression_)).is_true()) return pulled;
    }
  }

 private:
  StagePtr before_;
  BoundExpression expression_;
};

class Limiter final : public Stage {
 public:
  Limiter(StagePtr before, uint64_t offset, uint64_t count)
      : before_(std::move(before)), to_skip_(count == 0 ? UINT64_MAX : offset), to_give_(count) {}

  Result<Pulled> pull(Row& row, Run& run) override {
    for (; to_skip_ > 0; --to_skip_) {
      if (const Pulled pulled = DUNLIN_TRY(before_->pull(row, run)); pulled != Pulled::kRow) return pulled;
    }
    if (to_give_ == 0) return Pulled::kEnd;
    const Pulled pulled = DUNLIN_TRY(before_->pull(row, run));
    if (pulled == Pulled::kRow) --to_give_;
    return pulled;
  }

 private:
  StagePtr before_;
  uint64_t to_skip_;
  uint64_t to_give_;
};

}  // namespace

size_t Row::memory_usage() const {
  size_t bytes = sizeof(Row);
  for (const Value& value : values) bytes += value.memory_usage();
  for (const Property& field : other_fields) bytes += field.memory_usage();
  for (const std::string& term : matched_terms) bytes += sizeof(std::string) + term.size();
  return bytes;
}

Status Run::check_room(size_t bytes) const {
  if (held_ + bytes <= memory_limit_) return {};
  return Error::format("The aggregation needs more than {} bytes of memory", memory_limit_);
}

Status Run::hold(size_t bytes) {
  DUNLIN_TRY(check_room(bytes));
  held_ += bytes;
  return {};
}

StagePtr make_reader(const Reading& reading) { return std::make_unique<Reader>(reading); }

StagePtr make_applier(StagePtr before, BoundExpression expression, Column target) {
  return std::make_unique<Applier>(std::move(before), std::move(expression), target);
}

StagePtr make_filter(StagePtr before, BoundExpression expression) {
  return std::make_unique<Filter>(std::move(before), std::move(expression));
}

StagePtr make_limiter(StagePtr before, uint64_t offset, uint64_t count) {
  return std::make_unique<Limiter>(std::move(before), offset, count);
}

}  // namespace dunlin::aggregation
