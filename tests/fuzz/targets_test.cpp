#include "fuzz/targets.h"

#include <gtest/gtest.h>

#include "dunlin/base/random.h"
#include "dunlin/base/text.h"
#include "support/paths.h"

namespace dunlin {
namespace {

class FuzzTargetTest : public testing::TestWithParam<FuzzTarget> {};

INSTANTIATE_TEST_SUITE_P(Each, FuzzTargetTest, testing::ValuesIn(fuzz_targets()),
                         [](const auto& test) { return std::string(test.param.name); });

TEST_P(FuzzTargetTest, AcceptsItsSeedsAndSurvivesTheirDamage) {
  Random random(1);
  for (const std::string& seed : GetParam().seeds()) {
    ASSERT_TRUE(GetParam().run(seed)) << quote(seed);
    for (int round = 0; round < 30; ++round) {
      std::string damaged = seed;
      damaged[random.below(damaged.size())] = static_cast<char>(random.next());
      EXPECT_NO_THROW(GetParam().run(damaged)) << quote(damaged);
    }
  }
}

TEST_P(FuzzTargetTest, SurvivesWhatOnceBrokeIt) {
  const std::string findings = read_text(source_path("tests/fuzz/findings.txt"));
  for (const std::string_view line : split(findings, '\n')) {
    if (!line.starts_with(std::string(GetParam().name) + ' ')) continue;
    EXPECT_NO_THROW(GetParam().run(words_of(line).at(1))) << line;
  }
}

}  // namespace
}  // namespace dunlin
