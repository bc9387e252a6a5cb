#pragma once

#include <optional>
#include <string>

#include "dunlin/search/matches.h"

namespace dunlin::search {

struct Highlight {
  std::string_view open = "<b>";
  std::string_view close = "</b>";
};

struct Summary {
  size_t fragments = 3;
  /// About how many words a fragment has.
  size_t length = 20;
  std::string_view separator = "... ";
};

/// Marks a query's words in texts, and cuts texts down to their surroundings.
class Excerpts {
 public:
  /// Both must outlive it.
  Excerpts(const Index& index, std::span<const SoughtTerm> terms);

  /// `text` is a value of `field`. Fails if the result would be unreasonably long.
  Result<std::string> make(std::string_view text, const Field& field, Language language,
                           const std::optional<Highlight>& highlight,
                           const std::optional<Summary>& summary) const;

 private:
  bool is_sought(std::string_view word, const Field& field, Language language) const;

  const Index& index_;
  std::map<std::pair<TermKind, std::string_view>, TextFields> terms_;
};

}  // namespace dunlin::search
