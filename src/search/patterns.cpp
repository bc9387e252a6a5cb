#include "dunlin/search/patterns.h"

#include <algorithm>
#include <numeric>

#include "dunlin/search/words.h"

namespace dunlin::search {

Wildcard::Wildcard(std::string_view pattern) {
  for (size_t at = 0; at < pattern.size(); ++at) {
    if (pattern[at] == '*' || pattern[at] == '?') {
      steps_.push_back(pattern[at] == '*' ? kAnyRun : kAnyOne);
      continue;
    }
    if (pattern[at] == '\\' && at + 1 < pattern.size()) ++at;
    if (prefix_.size() == steps_.size()) prefix_ += pattern[at];
    steps_.push_back(static_cast<uint8_t>(pattern[at]));
  }
}

std::string Wildcard::escape(std::string_view text) {
  std::string pattern;
  for (const char c : text) {
    if (c == '*' || c == '?' || c == '\\') pattern += '\\';
    pattern += c;
  }
  return pattern;
}

bool Wildcard::matches(std::string_view text, Watchdog& watchdog) const {
  // After a mismatch only the last star need take more, since it can take whatever an earlier one could.
  std::optional<size_t> after_star;
  size_t star_end = 0;
  size_t step = 0;
  for (size_t at = 0; at < text.size();) {
    const bool has_step = step < steps_.size();
    if (has_step && steps_[step] == kAnyRun) {
      after_star = ++step;
      if (step == steps_.size()) return true;
      star_end = at;
    } else if (has_step && (steps_[step] == kAnyOne || steps_[step] == static_cast<uint8_t>(text[at]))) {
      at += steps_[step++] == kAnyOne ? first_character(text.substr(at)).size : 1;
    } else if (after_star && !watchdog.is_up(step - *after_star)) {
      at = star_end += first_character(text.substr(star_end)).size;
      step = *after_star;
    } else {
      return false;
    }
  }
  while (step < steps_.size() && steps_[step] == kAnyRun) ++step;
  return step == steps_.size();
}

NearWords::NearWords(std::string_view word, uint32_t max_edits) : max_edits_(max_edits), least_{0} {
  while (!word.empty()) {
    const Character next = first_character(word);
    word_.push_back(next.code);
    word.remove_prefix(next.size);
  }
  rows_.resize(word_.size() + 1);
  std::iota(rows_.begin(), rows_.end(), 0);  // NOLINT(modernize-use-ranges): GCC 12 has no ranges::iota
}

bool NearWords::is_near(std::string_view term) {
  const size_t width = word_.size() + 1;
  size_t depth = 0;
  for (; !term.empty(); ++depth) {
    if (least_[depth] > max_edits_) return false;
    const Character next = first_character(term);
    term.remove_prefix(next.size);
    if (depth < path_.size() && path_[depth] == next.code) continue;
    path_.resize(depth);
    least_.resize(depth + 1);
    rows_.resize((depth + 1) * width);
    extend(next.code);
  }
  return rows_[(depth + 1) * width - 1] <= max_edits_;
}

void NearWords::extend(int32_t code) {
  const size_t width = word_.size() + 1;
  const size_t above = rows_.size() - width;
  rows_.push_back(rows_[above] + 1);
  uint32_t least = rows_.back();
  for (size_t column = 1; column < width; ++column) {
    const uint32_t replaced = rows_[above + column - 1] + (word_[column - 1] == code ? 0 : 1);
    rows_.push_back(std::min({replaced, rows_[above + column] + 1, rows_.back() + 1}));
    least = std::min(least, rows_.back());
  }
  path_.push_back(code);
  least_.push_back(least);
}

}  // namespace dunlin::search
