#pragma once

#include <string>
#include <string_view>

/// How text falls into words. Documents and queries follow the same rules. Bytes that are not UTF-8 count as
/// letters without case.
namespace dunlin::search {

struct Character {
  /// Negative for a byte that is not UTF-8.
  int32_t code = 0;
  size_t size = 1;
};
/// The one at the start of `text`, which is not empty.
Character first_character(std::string_view text);

/// White space, control characters and punctuation part words; "_" and symbols beyond ASCII do not.
bool is_separator(Character character);
/// The bytes of the word at the start of `text`; 0 at a separator. A backslash makes the next one a letter.
size_t word_size(std::string_view text);
/// Drops the backslashes that escape a separator.
std::string unescape(std::string_view text);

/// Appends the form under which texts that differ only in case, or in how accents are composed, are equal.
void append_folded(std::string_view text, std::string& out);
std::string folded(std::string_view text);
/// Letter by letter, so that it still reads as it was written.
std::string lowercased(std::string_view text);

/// Goes through the words of a text.
class Tokenizer {
 public:
  explicit Tokenizer(std::string_view text) : text_(text) {}

  bool next();
  /// Unescaped and folded.
  std::string_view word() const { return word_; }
  /// Where it stands in the text.
  size_t begin() const { return begin_; }
  size_t end() const { return end_; }

 private:
  std::string_view text_;
  std::string word_;
  size_t begin_ = 0;
  size_t end_ = 0;
};

}  // namespace dunlin::search
