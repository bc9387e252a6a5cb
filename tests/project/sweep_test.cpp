// The jobs of `scripts/bench --sweep`, whose format is in scripts/benchmarking/jobs/README.md.

#include <algorithm>
#include <set>

#include "dunlin/base/text.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

/// Whether the word is a step's mode or count.
bool precedes_request(std::string_view word) {
  constexpr std::string_view kModes[] = {"singly", "failing", "clients"};
  return word.ends_with(':') || std::ranges::count(kModes, word) > 0;
}

/// Adds the first word of each request that Dunlin gets, alone and as "first|second".
void add_swept_commands(std::string_view line, std::set<std::string>& names) {
  const std::vector<std::string_view> words = split(line, ' ');
  bool starts_request = true;
  bool is_for_redis = false;
  for (size_t i = 0; i < words.size() && words[i] != "#"; ++i) {
    const std::string_view word = words[i];
    if (word == "~" || word == "|") is_for_redis = word == "~";
    if (word == ";" || word == "|" || (i == 0 && word == ">")) {
      starts_request = true;
    } else if (starts_request && !is_for_redis && !word.empty() && !precedes_request(word)) {
      starts_request = false;
      names.insert(to_lower(word));
      if (i + 1 < words.size()) names.insert(to_lower(word) + '|' + to_lower(words[i + 1]));
    }
  }
}

TEST(SweepJobsTest, OnlyTheRequestsThatDunlinGetsCount) {
  std::set<std::string> names;
  add_swept_commands("> singly n/2: GET ECHO ; ACL CAT ~ TIME ; ROLE | keep: TTL k  # SET ; DEL", names);
  EXPECT_EQ(join(Words(names.begin(), names.end()), " "), "acl acl|cat get get|echo ttl ttl|k");
}

using SweepCoverageTest = CommandTest;

TEST_F(SweepCoverageTest, EveryCommandHasAJob) {
  std::set<std::string> swept;
  for (const std::string& path : files_below(source_path("scripts/benchmarking/jobs"))) {
    if (!path.ends_with(".txt")) continue;
    const std::string text = read_text(path);
    for (const std::string_view line : split(text, '\n')) {
      if (!line.starts_with("config ")) add_swept_commands(line, swept);
    }
  }
  for (const RegisteredCommand& command : core().commands.all()) {
    EXPECT_TRUE(swept.contains(std::string(command.name)))
        << command.name << " needs a job in scripts/benchmarking/jobs";
  }
}

}  // namespace
}  // namespace dunlin
