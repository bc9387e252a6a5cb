#include "dunlin/aggregation/expression.h"

#include <gtest/gtest.h>

#include <map>

#include "aggregation/shown.h"
#include "dunlin/base/random.h"

namespace dunlin::aggregation {
namespace {

/// The value, or the error, on a row of a few properties.
std::string outcome_of(std::string_view text) {
  std::map<std::string, Value> row = {{"n", Value(7.0)},
                                      {"digits", Value(std::string("12.5"))},
                                      {"note", Value(std::string("Fresh catch"))},
                                      {"a-b", Value(2.0)},
                                      {"at", Value(1700000000.0)}};
  if (text.contains("@big")) row["big"] = Value(std::string(kMaxComputedSize / 2, 'x'));
  const auto expression = Expression::parse(text);
  if (!expression) return expression.error().message();
  const std::vector<std::string> terms = {"fresh", "catch"};
  const auto value = expression->evaluate(
      [&](size_t index) -> const Value& { return row[expression->properties()[index]]; }, {terms});
  return value ? shown(*value) : value.error().message();
}

void expect_outcomes(std::initializer_list<std::pair<std::string_view, std::string_view>> cases) {
  for (const auto& [text, expected] : cases) EXPECT_EQ(outcome_of(text), expected) << text;
}

std::string repeated(std::string_view part, size_t count) { return join(std::vector(count, part), ""); }

TEST(ExpressionTest, OperatorsBindAsInRedis) {
  expect_outcomes({{"1 + 2 * 3", "7"},
                   {"(1+2)*3", "9"},
                   {"2*3^2", "18"},
                   {"2^3^2", "512"},
                   {"-2^2", "4"},
                   {"10-4-3", "3"},
                   {"8/4/2", "1"},
                   {"@n-1", "6"},
                   {"@n - -1", "8"},
                   {"-7 % 5", "-2"},
                   {"!@n == 3", "1"},
                   {"!0 && 0", "0"},
                   {"1 || 0 && 0", "1"},
                   {"@digits * 2", "25"},
                   {"@a\\-b", "2"}});
}

TEST(ExpressionTest, ShowsNumbersAsRedisDoes) {
  expect_outcomes({{"1/3", "0.333333333333"},
                   {"1e6*1e9", "1000000000000000"},
                   {"0.1+0.2", "0.3"},
                   {"1/100000", "1e-05"},
                   {"1e19", "1e+19"},
                   {"1/0", "inf"},
                   {"-inf", "-inf"},
                   {"0/0", "nan"},
                   {"-0", "0"},
                   {"1e999", "inf"}});
}

TEST(ExpressionTest, ComparesAcrossKinds) {
  expect_outcomes({{"'10' < '9'", "1"},
                   {"'10' < 9", "0"},
                   {"@digits == 12.5", "1"},
                   {"@note != 1", "1"},
                   {"@n >= 7", "1"},
                   {"@n <= 6", "0"},
                   {"NULL == NULL", "1"},
                   {"NULL < 0", "1"},
                   {"split('a,b') == split('a, b')", "1"},
                   {"@note > 1", "Error converting string 'Fresh catch' to number"},
                   {"NULL + 1", "Error converting NULL to number"}});
}

TEST(ExpressionTest, ReadsAMissingPropertyOnlyWhereItMust) {
  expect_outcomes(
      {{"exists(@none)", "0"},
       {"exists(@n)", "1"},
       {"exists(NULL)", "0"},
       {"exists(@none) && @none > 1", "0"},
       {"1 || @none", "1"},
       {"case(exists(@none), @none, 'no')", "no"},
       {"@none",
        "Could not find the value for a parameter name, consider using EXISTS if applicable for none"}});
  const Expression filter = *Expression::parse("@a > 1 && @a < 3");
  EXPECT_TRUE(filter.accepts(std::vector{Value(2.0)}));
  EXPECT_FALSE(filter.accepts(std::vector{Value()}));
}

TEST(ExpressionTest, HasFunctionsOfNumbersAndPlaces) {
  expect_outcomes({{"abs(-2) + ceil(0.1) + FLOOR(1.9) + log2(8) + sqrt(4)", "9"},
                   {"log(exp(2))", "2"},
                   {"sqrt(@note)", "nan"},
                   {"to_number(@digits)", "12.5"},
                   {"to_number('x')", "to_number: cannot convert string 'x'"},
                   {"geodistance('10.73,59.91', 10.7, 59.9)", "2009.15"},
                   {"geodistance(10.73, 59.91, '10.7 59.9')", "2009.15"},
                   {"geodistance(1, 2, 1, 2)", "0"},
                   {"geodistance('x', '1,2')", "nan"},
                   {"geodistance(1, 2, 3)", "nan"}});
}

TEST(ExpressionTest, HasFunctionsOfTexts) {
  expect_outcomes({{"upper(@note)", "FRESH CATCH"},
                   {"lower('É\\'A')", "É'a"},
                   {"lower(1)", "null"},
                   {"substr(@note, -3, 2)", "tc"},
                   {"substr(@note, 6, -1)", "catc"},
                   {"substr(@note, 1e300, inf)", ""},
                   {"strlen(@note)", "11"},
                   {"startswith(@note, 'Fr')", "1"},
                   {"contains('abc', '')", "4"},
                   {"to_str(1/4)", "0.25"},
                   {"format('%s: %s%% %s', @note, @n, NULL)", "Fresh catch: 7% (null)"},
                   {"format('%')", "Bad format string!"},
                   {"format('%s')", "Not enough arguments for format"},
                   {"format('%d', 1)", "Unknown format specifier passed"},
                   {"split(' a, b ,,c,')", "[a|b|c]"},
                   {"split('a.;b-c', ';-', '.')", "[a|b|c]"},
                   {"split('')", "[]"},
                   {"matched_terms()", "[fresh|catch]"},
                   {"matched_terms(1)", "[fresh]"},
                   {"strlen(1)", "Invalid type for argument 0 in function 'strlen'. Expected string"}});
}

TEST(ExpressionTest, ContainsCountsEveryOccurrence) {
  Random random(1);
  const auto word = [&](size_t size) {
    std::string text(size, 'a');
    for (char& letter : text) letter = random.below(3) == 0 ? 'b' : 'a';
    return text;
  };
  for (int round = 0; round < 300; ++round) {
    const std::string text = word(random.below(30));
    const std::string part = word(1 + random.below(5));
    size_t count = 0;
    for (size_t at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
    ASSERT_EQ(outcome_of(fmt::format("contains('{}', '{}')", text, part)), std::to_string(count));
  }
}

TEST(ExpressionTest, HasFunctionsOfTimes) {
  expect_outcomes({{"timefmt(@at)", "2023-11-14T22:13:20Z"},
                   {"timefmt(@at, '%d.%m.')", "14.11."},
                   {"timefmt(0, '%99999Y')", "null"},
                   {"parsetime('2024-02-29', '%Y-%m-%d')", "1709164800"},
                   {"parsetime('x', '%Y')", "null"},
                   {"minute(@at)", "1699999980"},
                   {"hour(@at)", "1699999200"},
                   {"day(@at)", "1699920000"},
                   {"month(@at)", "1698796800"},
                   {"year(@at)", "2023"},
                   {"monthofyear(@at)", "10"},
                   {"dayofyear(@at)", "317"},
                   {"dayofmonth(@at)", "14"},
                   {"dayofweek(@at)", "2"},
                   {"year(inf)", "null"},
                   {"day(@note)", "null"}});
}

TEST(ExpressionTest, ASyntaxErrorNamesItsOffset) {
  expect_outcomes({{"1+", "Syntax error at offset 1 near '1'"},
                   {"", "Syntax error at offset 0 near ''"},
                   {"1 2", "Syntax error at offset 2 near '2'"},
                   {"1 < 2 < 3", "Syntax error at offset 6 near '<'"},
                   {"@n = 1", "Syntax error at offset 3 near '='"},
                   {"1 + 'open", "Syntax error at offset 4 near ''open'"},
                   {"abs(1,)", "Syntax error at offset 6 near ')'"},
                   {"(@", "Syntax error at offset 1 near '@'"},
                   {"nope(1)", "Unknown function name 'nope'"},
                   {"nope", "Unknown symbol 'nope'"},
                   {"sqrt()", "Function 'sqrt' expects 1 arguments, but got 0"},
                   {"split()", "Function 'split' expects between 1 and 3 arguments, but got 0"}});
}

TEST(ExpressionTest, HasLimits) {
  EXPECT_EQ(outcome_of(repeated("1+", 5000) + "1"), "5001");
  EXPECT_EQ(outcome_of(repeated("(", kMaxExpressionDepth) + "1" + repeated(")", kMaxExpressionDepth)), "1");
  for (const std::string_view opening : {"(", "!", "1^", "abs("})
    EXPECT_TRUE(outcome_of(repeated(opening, 10'000)).ends_with("nested more than 128 deep")) << opening;
  EXPECT_EQ(outcome_of(repeated(" ", kMaxExpressionSize) + "1"),
            "An expression cannot be longer than 65536 bytes");
  expect_outcomes(
      {{"format('%s%s%s', @big, @big, @big)", "The expression computes more than 16 MB for one row"},
       {"to_str(to_str(to_str(@big)))", "The expression computes more than 16 MB for one row"}});
}

}  // namespace
}  // namespace dunlin::aggregation
