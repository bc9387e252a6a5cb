#include "dunlin/aggregation/reducers.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "dunlin/base/number_text.h"
#include "dunlin/base/random.h"
#include "dunlin/base/string_map.h"
#include "dunlin/base/text.h"
#include "dunlin/containers/hyperloglog.h"

namespace dunlin::aggregation {
namespace {

/// Calls `visit` with each element of a list, or with any other value itself.
void for_each_element(const Value& value, auto visit) {
  for (const Value& element : value.list() ? std::span(*value.list()) : std::span(&value, 1)) visit(element);
}

class Count final : public Accumulator {
 public:
  void add(const Row& /*row*/) override { ++count_; }
  Value finish() override { return Value(count_); }

 private:
  double count_ = 0;
};

/// What SUM, AVG, MIN, MAX and STDDEV know of the numbers so far.
struct Moments {
  void add(double number) {
    // Welford's update, which loses no precision when the mean is far from zero.
    const double step = number - running_mean;
    running_mean += step / ++count;
    squared_deviations += step * (number - running_mean);
    total += number;
    least = std::min(least, number);
    greatest = std::max(greatest, number);
  }

  double sum() const { return count > 0 ? total : NAN; }
  double average() const { return sum() / count; }
  double min() const { return least; }
  double max() const { return greatest; }
  double deviation() const { return count > 1 ? std::sqrt(squared_deviations / (count - 1)) : 0; }

  double count = 0;
  double total = 0;
  double running_mean = 0;
  double squared_deviations = 0;
  double least = std::numeric_limits<double>::infinity();
  double greatest = -std::numeric_limits<double>::infinity();
};

template <double (Moments::*kResult)() const>
class Statistic final : public Accumulator {
 public:
  explicit Statistic(Column column) : column_(column) {}

  void add(const Row& row) override {
    for_each_element(row.values[column_], [this](const Value& value) {
      if (const auto number = value.to_number()) moments_.add(*number);
    });
  }
  Value finish() override { return Value((moments_.*kResult)()); }

 private:
  Column column_;
  Moments moments_;
};

/// Exact: the least number that at least `fraction` of all do not exceed.
class Quantile final : public Accumulator {
 public:
  Quantile(Column column, double fraction) : column_(column), fraction_(fraction) {}

  void add(const Row& row) override {
    for_each_element(row.values[column_], [this](const Value& value) {
      if (const auto number = value.to_number(); number && !std::isnan(*number)) numbers_.push_back(*number);
    });
  }
  Value finish() override {
    if (numbers_.empty()) return Value(double{NAN});
    const double rank = std::max(std::ceil(fraction_ * static_cast<double>(numbers_.size())), 1.0);
    const auto place = numbers_.begin() + static_cast<ptrdiff_t>(rank) - 1;
    std::ranges::nth_element(numbers_, place);
    return Value(*place);
  }
  size_t heap_size() const override { return numbers_.capacity() * sizeof(double); }

 private:
  Column column_;
  double fraction_;
  std::vector<double> numbers_;
};

std::string identity_of(const Value& value) {
  std::string identity;
  append_identity(value, identity);
  return identity;
}

class DistinctValues {
 public:
  /// Tells whether it is new.
  bool insert(const Value& value) {
    constexpr size_t kNodeSize = 64;
    const auto [place, is_new] = identities_.insert(identity_of(value));
    if (is_new) heap_size_ += kNodeSize + place->size();
    return is_new;
  }
  const StringSet& identities() const { return identities_; }
  size_t heap_size() const { return heap_size_; }

 private:
  StringSet identities_;
  size_t heap_size_ = 0;
};

/// Exact up to `kExactUpTo` values, and from there on a HyperLogLog.
template <size_t kExactUpTo>
class CountDistinct final : public Accumulator {
 public:
  explicit CountDistinct(Column column) : column_(column) {}

  void add(const Row& row) override {
    const Value& value = row.values[column_];
    if (value.is_nothing()) return;
    if (registers_) {
      observe(identity_of(value));
    } else if (exact_.insert(value) && exact_.identities().size() > kExactUpTo) {
      registers_ = std::make_unique<hll::Registers>();
      for (const std::string& identity : exact_.identities()) observe(identity);
      exact_ = {};
    }
  }
  Value finish() override {
    return Value(
        static_cast<double>(registers_ ? hll::estimate(*registers_) : std::ssize(exact_.identities())));
  }
  size_t heap_size() const override { return registers_ ? sizeof(hll::Registers) : exact_.heap_size(); }

 private:
  void observe(std::string_view identity) {
    const hll::Observation seen = hll::observe(identity);
    (*registers_)[seen.index] = std::max((*registers_)[seen.index], seen.value);
  }

  Column column_;
  DistinctValues exact_;
  std::unique_ptr<hll::Registers> registers_;
};

class ToList final : public Accumulator {
 public:
  explicit ToList(Column column) : column_(column) {}

  void add(const Row& row) override {
    for_each_element(row.values[column_], [this](const Value& value) {
      if (!value.is_missing() && seen_.insert(value)) list_size_ += list_.emplace_back(value).memory_usage();
    });
  }
  Value finish() override { return Value(std::move(list_)); }
  size_t heap_size() const override { return seen_.heap_size() + list_size_; }

 private:
  Column column_;
  DistinctValues seen_;
  Value::List list_;
  size_t list_size_ = 0;
};

/// Of the first row, in the order `by` if there is one. There, rows without that property come last.
class FirstValue final : public Accumulator {
 public:
  FirstValue(Column column, std::optional<SortKey> by) : column_(column), by_(by) {}

  void add(const Row& row) override {
    if (!value_.is_missing() && !(by_ && precedes(row.values[by_->column]))) return;
    value_ = row.values[column_].is_missing() ? Value::null() : row.values[column_];
    if (by_) rank_ = row.values[by_->column];
    heap_size_ = value_.memory_usage() + rank_.memory_usage();
  }
  Value finish() override { return std::move(value_); }
  size_t heap_size() const override { return heap_size_; }

 private:
  bool precedes(const Value& rank) const {
    if (rank.is_nothing() || rank_.is_nothing()) return !rank.is_nothing();
    return by_->descending ? compare(rank, rank_) > 0 : compare(rank, rank_) < 0;
  }

  Column column_;
  std::optional<SortKey> by_;
  Value value_;
  Value rank_;
  size_t heap_size_ = 0;
};

/// Reservoir sampling: the n-th value takes a random place among n, and is kept if the sample has that place.
class RandomSample final : public Accumulator {
 public:
  RandomSample(Column column, size_t size) : column_(column), size_(size) {}

  void add(const Row& row) override {
    const Value& value = row.values[column_];
    if (value.is_missing()) return;
    ++seen_;
    if (sample_.size() < size_) {
      heap_size_ += sample_.emplace_back(value).memory_usage();
    } else if (const uint64_t place = thread_random().below(seen_); place < size_) {
      heap_size_ += value.memory_usage();
      heap_size_ -= std::exchange(sample_[place], value).memory_usage();
    }
  }
  Value finish() override { return Value(std::move(sample_)); }
  size_t heap_size() const override { return heap_size_; }

 private:
  Column column_;
  size_t size_;
  uint64_t seen_ = 0;
  Value::List sample_;
  size_t heap_size_ = 0;
};

struct ReducerArguments {
  Result<Column> column(size_t index) const { return find_column(words[index]); }

  std::span<const std::string> words;
  FunctionRef<Result<Column>(const std::string&)> find_column;
};

template <class Kind>
Reducer reducer_of(auto... settings) {
  return [=] { return std::make_unique<Kind>(settings...); };
}

template <class Kind>
Result<Reducer> over_property(const ReducerArguments& arguments) {
  return reducer_of<Kind>(DUNLIN_TRY(arguments.column(0)));
}

Result<Reducer> make_count(const ReducerArguments& arguments) {
  if (!arguments.words.empty()) return Error("Count accepts 0 values only");
  return reducer_of<Count>();
}

Result<Reducer> make_quantile(const ReducerArguments& arguments) {
  const double fraction = parse_double(arguments.words[1]).value_or(-1);
  if (fraction < 0 || fraction > 1) return Error("Percentage must be between 0.0 and 1.0");
  // Redis's bound on its error, which an exact result meets.
  if (arguments.words.size() > 2) {
    const uint64_t resolution = parse_unsigned(arguments.words[2]).value_or(0);
    if (resolution < 1 || resolution > kMaxSampleSize) return Error("Invalid resolution");
  }
  return reducer_of<Quantile>(DUNLIN_TRY(arguments.column(0)), fraction);
}

Result<Reducer> make_first_value(const ReducerArguments& arguments) {
  const auto words = arguments.words;
  const auto unknown = [&](size_t at) {
    return Error::format("Unknown argument `{}` at position {} for FIRST_VALUE", words[at], at);
  };
  const Column column = DUNLIN_TRY(arguments.column(0));
  if (words.size() == 1) return reducer_of<FirstValue>(column, std::nullopt);
  if (!equals_ignoring_case(words[1], "BY")) return unknown(1);
  if (words.size() == 2) return Error("Missing arguments for FIRST_VALUE");
  const bool descends = words.size() > 3 && equals_ignoring_case(words[3], "DESC");
  if (words.size() > 3 && !descends && !equals_ignoring_case(words[3], "ASC")) return unknown(3);
  return reducer_of<FirstValue>(column, SortKey{DUNLIN_TRY(arguments.column(2)), descends});
}

Result<Reducer> make_random_sample(const ReducerArguments& arguments) {
  const auto size = parse_unsigned(arguments.words[1]);
  if (!size) return Error("Bad arguments for <sample size>: Could not convert argument to expected type");
  if (*size > kMaxSampleSize) return Error("Sample size too large");
  return reducer_of<RandomSample>(DUNLIN_TRY(arguments.column(0)), *size);
}

struct ReducerKind {
  std::string_view name;
  size_t min_arguments;
  size_t max_arguments;
  Result<Reducer> (*make)(const ReducerArguments& arguments);
};

constexpr ReducerKind kReducerKinds[] = {
    {"COUNT", 0, SIZE_MAX, make_count},
    {"SUM", 1, 1, over_property<Statistic<&Moments::sum>>},
    {"AVG", 1, 1, over_property<Statistic<&Moments::average>>},
    {"MIN", 1, 1, over_property<Statistic<&Moments::min>>},
    {"MAX", 1, 1, over_property<Statistic<&Moments::max>>},
    {"STDDEV", 1, 1, over_property<Statistic<&Moments::deviation>>},
    {"COUNT_DISTINCT", 1, 1, over_property<CountDistinct<SIZE_MAX>>},
    {"COUNT_DISTINCTISH", 1, 1, over_property<CountDistinct<256>>},
    {"TOLIST", 1, 1, over_property<ToList>},
    {"QUANTILE", 2, 3, make_quantile},
    {"FIRST_VALUE", 1, 4, make_first_value},
    {"RANDOM_SAMPLE", 2, 2, make_random_sample},
};

}  // namespace

Result<Reducer> make_reducer(const GroupStep::Reduce& reduce,
                             FunctionRef<Result<Column>(const std::string&)> find_column) {
  for (const ReducerKind& kind : kReducerKinds) {
    if (!equals_ignoring_case(kind.name, reduce.function)) continue;
    if (reduce.arguments.size() < kind.min_arguments)
      return Error::format("Missing arguments for {}", reduce.function);
    if (reduce.arguments.size() > kind.max_arguments)
      return Error::format("Unknown argument `{}` at position {} for {}",
                           reduce.arguments[kind.max_arguments], kind.max_arguments, reduce.function);
    return kind.make({reduce.arguments, find_column});
  }
  return Error::format("No such reducer: {}", reduce.function);
}

}  // namespace dunlin::aggregation
