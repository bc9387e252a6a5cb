#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/search/watchdog.h"

namespace dunlin::search {

/// Of a pattern or a fuzzy word, in bytes.
inline constexpr size_t kMaxPatternSize = 1024;

/// "*" stands for any characters and "?" for one; a backslash makes the next one plain.
class Wildcard {
 public:
  explicit Wildcard(std::string_view pattern);
  /// A pattern that matches only `text`.
  static std::string escape(std::string_view text);

  /// What every match starts with.
  const std::string& prefix() const { return prefix_; }
  /// False once the time is up.
  bool matches(std::string_view text, Watchdog& watchdog) const;

 private:
  static constexpr int kAnyRun = -1;
  static constexpr int kAnyOne = -2;

  /// Bytes, and those two.
  std::vector<int> steps_;
  std::string prefix_;
};

/// Measures the Levenshtein distance, in characters, from one word to many. It keeps the rows of the table
/// that the next term shares with the last, so terms in order cost little more than their differing ends.
class NearWords {
 public:
  NearWords(std::string_view word, uint32_t max_edits);

  bool is_near(std::string_view term);

 private:
  /// Adds the row for one more character.
  void extend(int32_t code);

  std::vector<int32_t> word_;
  uint32_t max_edits_;
  /// The characters that the rows after the first stand for.
  std::vector<int32_t> path_;
  std::vector<uint32_t> rows_;
  /// The least of each row.
  std::vector<uint32_t> least_;
};

}  // namespace dunlin::search
