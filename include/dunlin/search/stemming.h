#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string_view>

namespace dunlin::search {

/// The numbers are those of RDB files.
enum class Language : uint8_t { kEnglish = 0, kChinese = 4 };
inline constexpr size_t kLanguageCount = 29;

std::string_view name_of(Language language);
/// In any letter case.
std::optional<Language> parse_language(std::string_view name);

/// Snowball's stemmers, each made when it is first needed.
class Stemmers {
 public:
  Stemmers();
  ~Stemmers();

  /// Whether the installed library can stem it.
  bool knows(Language language);
  /// `word` is folded. It is its own stem if it is very long, is not UTF-8, or the language is not known. The
  /// result is valid until the next call.
  std::string_view stem(std::string_view word, Language language);
  /// Frees them all.
  void clear();

 private:
  struct Stemmer;
  Stemmer& of(Language language);

  std::array<std::unique_ptr<Stemmer>, kLanguageCount> stemmers_;
};

}  // namespace dunlin::search
