#include "dunlin/search/stemming.h"

#include <libstemmer.h>

#include <string>

#include "dunlin/base/text.h"
#include "dunlin/search/words.h"

namespace dunlin::search {
namespace {

constexpr std::array<const char*, kLanguageCount> kLanguageNames = {
    "english",    "arabic",  "basque",    "catalan",    "chinese",   "danish",  "dutch",      "finnish",
    "french",     "german",  "greek",     "hindi",      "hungarian", "italian", "indonesian", "irish",
    "lithuanian", "nepali",  "norwegian", "portuguese", "romanian",  "russian", "spanish",    "swedish",
    "tamil",      "turkish", "armenian",  "serbian",    "yiddish"};

/// Some of the algorithms take quadratic time, and no real word is longer.
constexpr size_t kMaxStemmedSize = 128;

/// The library trusts its input to be well formed.
bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    const Character next = first_character(text);
    if (next.code < 0) return false;
    text.remove_prefix(next.size);
  }
  return true;
}

}  // namespace

std::string_view name_of(Language language) { return kLanguageNames[static_cast<size_t>(language)]; }

std::optional<Language> parse_language(std::string_view name) {
  for (size_t index = 0; index < kLanguageCount; ++index) {
    if (equals_ignoring_case(name, kLanguageNames[index])) return static_cast<Language>(index);
  }
  return std::nullopt;
}

struct Stemmers::Stemmer {
  struct Known {
    std::string word;
    std::string stem;
  };

  /// Null if the library lacks the language.
  std::unique_ptr<sb_stemmer, decltype(&sb_stemmer_delete)> library{nullptr, sb_stemmer_delete};
  /// By the hash of the word. Stemming costs more than all the rest of indexing a word.
  std::array<Known, 4096> cache;
};

Stemmers::Stemmers() = default;
Stemmers::~Stemmers() = default;

bool Stemmers::knows(Language language) { return of(language).library != nullptr; }

std::string_view Stemmers::stem(std::string_view word, Language language) {
  Stemmer& stemmer = of(language);
  if (!stemmer.library || word.size() > kMaxStemmedSize) return word;
  Stemmer::Known& known = stemmer.cache[std::hash<std::string_view>()(word) % stemmer.cache.size()];
  if (known.word == word) return known.stem;
  if (!is_utf8(word)) return word;
  const sb_symbol* stem = sb_stemmer_stem(
      stemmer.library.get(), reinterpret_cast<const sb_symbol*>(word.data()), static_cast<int>(word.size()));
  if (!stem) throw std::bad_alloc();
  known.word = word;
  known.stem.assign(reinterpret_cast<const char*>(stem), sb_stemmer_length(stemmer.library.get()));
  if (known.stem.empty()) known.stem = word;
  return known.stem;
}

void Stemmers::clear() { stemmers_ = {}; }

Stemmers::Stemmer& Stemmers::of(Language language) {
  std::unique_ptr<Stemmer>& stemmer = stemmers_[static_cast<size_t>(language)];
  if (!stemmer) {
    stemmer = std::make_unique<Stemmer>();
    stemmer->library.reset(sb_stemmer_new(kLanguageNames[static_cast<size_t>(language)], "UTF_8"));
  }
  return *stemmer;
}

}  // namespace dunlin::search
