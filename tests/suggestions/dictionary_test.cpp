#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "dunlin/base/random.h"
#include "dunlin/suggestions/completion.h"

namespace dunlin::suggestions {
namespace {

/// Of letters that share bytes, differ in case, or are not UTF-8.
std::string random_text(Random& random, size_t length) {
  constexpr std::string_view kPieces[] = {"a", "a", "A", "b", "é", "É", "è", "\xc3", "\xa9"};
  std::string text;
  while (length-- > 0) text += kPieces[random.below(std::size(kPieces))];
  return text;
}

std::u32string lowercase_letters(std::string_view text) {
  std::u32string letters;
  while (!text.empty()) letters += static_cast<char32_t>(take_letter(text).lowercase);
  return letters;
}

bool starts_within_one_edit(std::u32string_view text, std::u32string_view prefix) {
  const size_t same = std::ranges::mismatch(text, prefix).in1 - text.begin();
  text.remove_prefix(same);
  prefix.remove_prefix(same);
  if (prefix.empty() || text.starts_with(prefix.substr(1))) return true;
  return !text.empty() &&
         (text.substr(1).starts_with(prefix) || text.substr(1).starts_with(prefix.substr(1)));
}

std::optional<float> plain_score(std::string_view text, float score, std::string_view prefix, bool is_fuzzy) {
  const std::u32string letters = lowercase_letters(text);
  const std::u32string wanted = lowercase_letters(prefix);
  if (letters == wanted) return 0x1p31F;
  const bool is_exact = letters.starts_with(wanted);
  if (!is_exact && !(is_fuzzy && starts_within_one_edit(letters, wanted))) return std::nullopt;
  return static_cast<float>(score * std::exp(is_exact ? 0 : -2) /
                            std::sqrt(1 + std::abs(std::ssize(letters) - std::ssize(wanted))));
}

void expect_best_completions(Random& random, const Dictionary& dictionary,
                             const std::map<std::string, float>& model) {
  const std::string prefix = random_text(random, random.below(4));
  const bool is_fuzzy = random.below(2) == 0;
  const size_t count = 1 + random.below(12);
  std::vector<float> expected;
  for (const auto& [text, score] : model) {
    if (const auto ranked = plain_score(text, score, prefix, is_fuzzy)) expected.push_back(*ranked);
  }
  std::ranges::sort(expected, std::greater());
  expected.resize(std::min(count, expected.size()));
  std::vector<float> scores;
  for (const Completion& completion : complete(dictionary, prefix, is_fuzzy ? 1 : 0, count)) {
    ASSERT_EQ(completion.score, plain_score(completion.text, model.at(completion.text), prefix, is_fuzzy));
    ASSERT_EQ(completion.payload, completion.text);
    scores.push_back(completion.score);
  }
  ASSERT_EQ(scores, expected) << prefix;
}

TEST(SuggestionDictionaryTest, AgreesWithAScanUnderRandomWrites) {
  Random random(1);
  Dictionary dictionary;
  std::map<std::string, float> model;
  for (int step = 0; step < 2000 && !HasFailure(); ++step) {
    const std::string text = random_text(random, 1 + random.below(5));
    ASSERT_EQ(dictionary.find(text).has_value(), model.contains(text));
    if (random.below(2) == 0) {
      model[text] = static_cast<float>(random.below(20)) - 4;
      dictionary.put({text, model[text], text});
    } else {
      ASSERT_EQ(dictionary.remove(text), model.erase(text) == 1);
    }
    ASSERT_EQ(dictionary.size(), model.size());
    if (step % 10 == 0) expect_best_completions(random, dictionary, model);
  }
  expect_best_completions(random, dictionary.clone(), model);
  EXPECT_GT(dictionary.memory_usage(0), model.size() * sizeof(Node));
  for (const auto& [text, score] : model) ASSERT_TRUE(dictionary.remove(text));
  EXPECT_EQ(dictionary.root().children.capacity(), 0);
}

}  // namespace
}  // namespace dunlin::suggestions
