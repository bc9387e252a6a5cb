#include "dunlin/values/suggestions_traits.h"

#include <cmath>

namespace dunlin {

void SuggestionsCodec::write(rdb::ModuleWriter& out, const Value& dictionary) {
  out.number(dictionary.size());
  dictionary.for_each([&](const suggestions::Suggestion& suggestion) {
    out.c_string(suggestion.text);
    out.real(suggestion.score);
    out.c_string(suggestion.payload);
  });
}

suggestions::Dictionary SuggestionsCodec::read(rdb::ModuleReader& in) {
  Value dictionary;
  if (!in.expect_version(kName, 1, 2)) return dictionary;
  for (uint64_t left = in.number(); left > 0 && in.ok(); --left) {
    const std::string text(in.c_string());
    const auto score = static_cast<float>(in.real());
    const std::string_view payload = in.c_string();
    if (in.ok() && (!suggestions::is_valid_text(text) || std::isnan(score))) in.fail("invalid suggestion");
    if (in.ok()) dictionary.put({text, score, payload});
    if (in.version() == 2) in.number();
  }
  return dictionary;
}

void SuggestionsCodec::digest(DataDigest& digest, const Value& dictionary) {
  dictionary.for_each([&](const suggestions::Suggestion& suggestion) {
    digest.add(suggestion.text);
    digest.add(NumberText(double{suggestion.score}).view());
    digest.add(suggestion.payload);
  });
}

}  // namespace dunlin
