#include "dunlin/aggregation/pipeline.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>

#include "aggregation/shown.h"
#include "dunlin/base/random.h"

namespace dunlin::aggregation {
namespace {

using Fields = std::map<std::string, Value>;

class ListedSource final : public Source {
 public:
  ListedSource(std::span<const Fields> documents, std::vector<Input> inputs)
      : documents_(documents), inputs_(std::move(inputs)) {}

  bool next() override {
    EXPECT_LE(++read_, documents_.size() + 1);
    return read_ <= documents_.size();
  }
  Value value(size_t input) override {
    const auto field = documents_[read_ - 1].find(inputs_[input].name);
    if (field == documents_[read_ - 1].end()) return {};
    const bool is_folded = inputs_[input].kind == Input::Kind::kSortable && field->second.text();
    return is_folded ? Value(to_lower(*field->second.text())) : field->second;
  }
  void each_field(FunctionRef<void(std::string_view, Value)> visit) override {
    for (const auto& [name, value] : documents_[read_ - 1]) visit(name, value);
  }
  std::vector<std::string> matched_terms() override { return {std::to_string(read_)}; }

 private:
  std::span<const Fields> documents_;
  std::vector<Input> inputs_;
  size_t read_ = 0;
};

Fields landing(std::string_view port, std::string_view fish, double kg) {
  return {{"port", Value(port)}, {"fish", Value(fish)}, {"kg", Value(kg)}};
}

class PipelineTest : public testing::Test {
 protected:
  /// The total and the rows, or the error.
  std::string run(std::string_view steps) const {
    const auto text = try_to_run(steps);
    return text ? *text : text.error().message();
  }

  Result<std::string> try_to_run(std::string_view steps) const {
    const std::vector<std::string> words = *split_words(steps);
    const std::vector<std::string_view> arguments(words.begin(), words.end());
    Plan plan{.max_results = max_results};
    for (size_t at = 0; at < arguments.size();) {
      if (!DUNLIN_TRY(plan.parse_step(arguments, at))) return Error::format("no step at {}", at);
    }
    const auto pipeline = DUNLIN_TRY(Pipeline::build(plan, schema, memory_limit));
    ListedSource source(documents, pipeline->inputs());
    std::string rows;
    for (;;) {
      const Batch batch = DUNLIN_TRY(pipeline->read(source, batch_size, budget));
      EXPECT_LE(batch.rows.size(), batch_size);
      for (const auto& row : batch.rows) {
        rows += ";";
        for (const Property& property : row)
          rows += fmt::format(" {}={}", property.name, shown(property.value));
      }
      if (batch.finished) return std::to_string(batch.total) + rows;
    }
  }

  Schema schema{.attributes = {{"port", true}, {"fish"}, {"kg", true}}};
  std::vector<Fields> documents = {landing("Nord", "cod", 120),
                                   landing("nord", "ling", 40),
                                   landing("vest", "cod", 75),
                                   landing("nord", "cod", 10),
                                   {{"port", Value(std::string("syd"))}}};
  size_t batch_size = SIZE_MAX;
  size_t memory_limit = Pipeline::kDefaultMemoryLimit;
  uint64_t max_results = UINT32_MAX;
  const TimeBudget* budget = nullptr;
};

TEST_F(PipelineTest, LoadsWhatItsStepsName) {
  EXPECT_EQ(run("LIMIT 0 2"), "2;;");
  EXPECT_EQ(run("LOAD 4 @port fish AS f LIMIT 0 1"), "1; port=Nord f=cod");
  EXPECT_EQ(run("APPLY @port AS p LIMIT 0 1"), "1; port=nord p=nord");
  EXPECT_EQ(run("FILTER @kg LOAD 1 @kg APPLY @kg+1 AS kg APPLY 1+1 LIMIT 0 1"), "1; kg=121 1+1=2");
  EXPECT_EQ(run("LOAD * APPLY upper(@fish) AS fish LIMIT 0 1"), "1; fish=COD kg=120 port=Nord");
  EXPECT_EQ(run("APPLY matched_terms() AS t SORTBY 2 @t DESC MAX 1"), "5; t=[5]");
  schema.computed = {"kg"};
  EXPECT_EQ(run("LOAD 4 port kg AS d LIMIT 0 1"), "1; kg=120 port=Nord d=120");
}

TEST_F(PipelineTest, SortsWithMissingValuesLast) {
  EXPECT_EQ(run("SORTBY 1 @kg"), "5; kg=10; kg=40; kg=75; kg=120;");
  EXPECT_EQ(run("SORTBY 4 @fish DESC @kg ASC LIMIT 1 9"),
            "5; fish=cod kg=10; fish=cod kg=75; fish=cod kg=120;");
  EXPECT_EQ(run("LIMIT 0 1 SORTBY 1 @kg"), "5; kg=10");
  EXPECT_EQ(run("SORTBY 1 @kg LIMIT 0 0"), "5");
  documents.assign(12, {});
  EXPECT_EQ(run("SORTBY 1 @kg"), "12;;;;;;;;;;");
}

TEST_F(PipelineTest, HasEveryReducer) {
  const std::pair<std::string_view, std::string_view> cases[] = {
      {"COUNT 0", "3 1 1"},
      {"SUM 1 @kg", "170 75 nan"},
      {"AVG 1 kg", "56.6666666667 75 nan"},
      {"MIN 1 @kg", "10 75 inf"},
      {"MAX 1 @kg", "120 75 -inf"},
      {"STDDEV 1 @kg", "56.8624070308 0 0"},
      {"COUNT_DISTINCT 1 @fish", "2 1 0"},
      {"COUNT_DISTINCTISH 1 @fish", "2 1 0"},
      {"TOLIST 1 @fish", "[cod|ling] [cod] []"},
      {"QUANTILE 2 @kg 0.5", "40 75 nan"},
      {"QUANTILE 3 @kg 0 100", "10 75 nan"},
      {"FIRST_VALUE 1 @kg", "120 75 null"},
      {"FIRST_VALUE 3 @kg BY @kg", "10 75 null"},
      {"FIRST_VALUE 4 @kg BY @fish DESC", "40 75 null"},
      {"RANDOM_SAMPLE 2 @kg 3", "[120|40|10] [75] []"},
      {"RANDOM_SAMPLE 2 @port 2", "[nord|nord] [vest] [syd]"}};
  for (const auto& [reducer, results] : cases) {
    const auto each = split(results, ' ');
    EXPECT_EQ(run(fmt::format("GROUPBY 1 @port REDUCE {} AS r", reducer)),
              fmt::format("3; port=nord r={}; port=vest r={}; port=syd r={}", each[0], each[1], each[2]));
  }
  EXPECT_EQ(run("GROUPBY 0 REDUCE QUANTILE 2 @kg 1"), "1; __generated_aliasquantilekg,1=120");
}

TEST_F(PipelineTest, EstimatesManyDistinctValuesInLittleMemory) {
  documents.clear();
  for (int i = 0; i < 3000; ++i) documents.push_back({{"kg", Value(i % 2000 * 1.0)}});
  memory_limit = 40'000;
  EXPECT_EQ(run("GROUPBY 0 REDUCE COUNT_DISTINCTISH 1 @kg AS n APPLY abs(@n-2000)<50 AS n"), "1; n=1");
  for (const std::string_view steps : {"GROUPBY 0 REDUCE COUNT_DISTINCT 1 @kg", "GROUPBY 1 @kg LIMIT 0 1",
                                       "SORTBY 1 @kg LIMIT 2999 1", "LOAD 1 @kg"})
    EXPECT_EQ(run(steps), "The aggregation needs more than 40000 bytes of memory") << steps;
  EXPECT_EQ(run("SORTBY 2 @kg DESC MAX 1"), "3000; kg=1999");
}

TEST_F(PipelineTest, GroupsByEachElementOfAList) {
  EXPECT_EQ(run("GROUPBY 1 @fish"), "3; fish=cod; fish=ling; fish=null");
  EXPECT_EQ(
      run(R"x(APPLY "split('a,b')" AS x APPLY "split('c,d')" AS y GROUPBY 2 @x @y REDUCE COUNT 0 AS n)x"),
      "4; x=a y=c n=5; x=a y=d n=5; x=b y=c n=5; x=b y=d n=5");
  const std::string many = join(std::vector<std::string>(300, "a"), ",");
  EXPECT_EQ(run(fmt::format(R"x(APPLY "split('{}')" AS x APPLY @x AS y GROUPBY 2 @x @y)x", many)),
            "A row cannot belong to more than 65536 groups");
}

TEST_F(PipelineTest, RefusesBadSteps) {
  const std::pair<std::string_view, std::string_view> cases[] = {
      {"LIMIT 0 1 WITHCURSOR", "no step at 3"},
      {"APPLY @fish AS x", "Property `fish` not loaded nor in pipeline"},
      {"APPLY 1 AS", "AS needs argument"},
      {"FILTER", "Bad arguments for APPLY/FILTER: Expected an argument, but none provided"},
      {"LOAD x", "Bad arguments for LOAD: Could not convert argument to expected type"},
      {"LOAD 2 a AS", "LOAD path AS name - must be accompanied with NAME"},
      {"GROUPBY 0 LOAD *", "LOAD cannot be applied after projectors or reducers"},
      {"GROUPBY 1 port", "Bad arguments for GROUPBY: Unknown property `port`. Did you mean `@port`?"},
      {"GROUPBY 2 @port", "Bad arguments for GROUPBY: Expected an argument, but none provided"},
      {"GROUPBY -1", "Bad arguments for GROUPBY: Value is outside acceptable bounds"},
      {"GROUPBY 1 @nope", "No such property `nope`"},
      {"GROUPBY 2 @kg @kg", "Property `kg` specified more than once"},
      {"GROUPBY 0 REDUCE NOPE 0", "No such reducer: NOPE"},
      {"GROUPBY 0 REDUCE SUM 0", "Missing arguments for SUM"},
      {"GROUPBY 0 REDUCE SUM 1 @nope", "Property is not present in document or pipeline: `nope`"},
      {"GROUPBY 0 REDUCE COUNT 1 @kg", "Count accepts 0 values only"},
      {"GROUPBY 0 REDUCE QUANTILE 2 @kg 2", "Percentage must be between 0.0 and 1.0"},
      {"GROUPBY 0 REDUCE RANDOM_SAMPLE 2 @kg 1001", "Sample size too large"},
      {"GROUPBY 0 SORTBY 1 @kg", "Property `kg` not loaded nor in schema"},
      {"SORTBY 2 @kg UP", "MISSING ASC or DESC after sort field (UP)"},
      {"SORTBY 1 @kg SORTBY 1 @kg",
       "Multiple SORTBY steps are not allowed. Sort multiple fields in a single step"},
      {"LIMIT 1", "LIMIT requires two arguments"},
      {"LIMIT 0 -1", "LIMIT needs two numeric arguments"},
      {"LIMIT 1 0", "The `offset` of the LIMIT must be 0 when `num` is 0"}};
  for (const auto& [steps, error] : cases) EXPECT_EQ(run(steps), error);
  EXPECT_EQ(run(join(std::vector<std::string>(kMaxSteps + 1, "FILTER 1"), " ")),
            "Cannot use more than 256 steps");
  max_results = 2;
  EXPECT_EQ(run("LIMIT 0 3"), "LIMIT exceeds maximum of 2");
  EXPECT_EQ(run(""), "2;;");
}

TEST_F(PipelineTest, AgreesWithAModelHoweverItIsInterrupted) {
  Random random(1);
  const TimeBudget spent(0);
  for (int round = 0; round < 60; ++round) {
    documents.clear();
    const auto least = static_cast<double>(random.below(10));
    std::map<std::string, double> sums;
    for (uint64_t left = random.below(80); left > 0; --left) {
      const std::string port = std::to_string(random.below(25));
      const auto kg = static_cast<double>(random.below(20));
      documents.push_back(landing(port, "cod", kg));
      if (kg >= least) sums[port] += 2 * kg;
    }
    std::vector<std::pair<std::string, double>> sorted(sums.begin(), sums.end());
    std::ranges::stable_sort(sorted, std::greater(), &std::pair<std::string, double>::second);
    const size_t offset = random.below(5);
    const size_t count = 1 + random.below(20);
    std::string expected = std::to_string(sorted.size());
    for (size_t i = offset; i < std::min(offset + count, sorted.size()); ++i)
      expected += fmt::format("; port={} sum={}", sorted[i].first, sorted[i].second);

    batch_size = 1 + random.below(8);
    budget = round % 2 == 0 ? &spent : nullptr;
    ASSERT_EQ(
        run(fmt::format("FILTER @kg>={} APPLY @kg*2 AS twice GROUPBY 1 @port REDUCE SUM 1 @twice AS sum "
                        "SORTBY 3 @sum DESC @port LIMIT {} {}",
                        least, offset, count)),
        expected);
  }
}

}  // namespace
}  // namespace dunlin::aggregation
