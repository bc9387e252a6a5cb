#pragma once

#include <string_view>
#include <utility>

#include "dunlin/base/result.h"
#include "dunlin/engine/request.h"

namespace dunlin::indexes {

/// A cursor over the arguments of an FT command. Unlike Options, it words its errors as Redis's search does,
/// with the name of the option that was taken last.
class WordsReader {
 public:
  explicit WordsReader(Args words) : words_(words) {}

  bool is_done() const { return position == words_.size(); }
  /// Empty at the end.
  std::string_view peek() const { return is_done() ? "" : words_[position]; }
  /// Moves past `keyword`, in any letter case, if it is at the cursor.
  bool take(std::string_view keyword);
  /// The same, and then sets `variable`.
  bool flag(std::string_view keyword, bool& variable, bool value = true);

  Result<std::string_view> text();
  Result<int64_t> integer(int64_t min, int64_t max = INT64_MAX);
  Result<double> real();
  /// A count, and that many words.
  Result<Args> list();

  /// For a word that nothing took.
  Error unknown() const;
  Args words() const { return words_; }

  size_t position = 0;

 private:
  Error bad(std::string_view problem) const;

  Args words_;
  std::string_view option_;
};

}  // namespace dunlin::indexes
