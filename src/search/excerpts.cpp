#include "dunlin/search/excerpts.h"

#include <algorithm>

#include "dunlin/search/words.h"

namespace dunlin::search {
namespace {

/// Summaries measure their context in bytes, at so many a word.
constexpr size_t kBytesPerWord = 6;
/// Found words that are further apart than this start a new fragment.
constexpr size_t kMaxWordsBetween = 8;
/// Of the tags and separators in one text.
constexpr size_t kMaxAddedBytes = size_t{64} << 20;

struct FoundWord {
  size_t begin;
  size_t end;
  /// Counts the words of the text.
  size_t number;
};
using Fragment = std::span<const FoundWord>;

bool is_word_byte(char c) {
  return static_cast<uint8_t>(c) >= 0x80 || !is_separator({static_cast<uint8_t>(c), 1});
}

/// Appends `text[begin, end)`, which holds all of `words`.
void append_marked(std::string_view text, size_t begin, size_t end, Fragment words,
                   const std::optional<Highlight>& highlight, std::string& out) {
  for (const FoundWord& word : highlight ? words : Fragment()) {
    out.append(text.substr(begin, word.begin - begin)).append(highlight->open);
    out.append(text.substr(word.begin, word.end - word.begin)).append(highlight->close);
    begin = word.end;
  }
  out.append(text.substr(begin, end - begin));
}

/// The `count` fragments with the most found words, in the order of the text.
std::vector<Fragment> best_fragments(Fragment words, size_t count) {
  std::vector<Fragment> fragments;
  for (size_t first = 0, end = 1; first < words.size(); ++end) {
    if (end < words.size() && words[end].number - words[end - 1].number <= kMaxWordsBetween + 1) continue;
    fragments.push_back(words.subspan(first, end - first));
    first = end;
  }
  std::ranges::stable_sort(fragments, std::greater(), &Fragment::size);
  if (fragments.size() > count) fragments.resize(count);
  std::ranges::sort(fragments, {}, &Fragment::data);
  return fragments;
}

/// Moves `end` back to the end of a whole word, but not before `limit`.
size_t back_to_word_end(std::string_view text, size_t end, size_t limit) {
  while (end > limit && is_word_byte(text[std::min(end, text.size() - 1)])) --end;
  while (end > limit && !is_word_byte(text[end - 1])) --end;
  return end;
}

size_t on_to_word_start(std::string_view text, size_t begin, size_t limit) {
  while (begin < limit && is_word_byte(text[begin])) ++begin;
  while (begin < limit && !is_word_byte(text[begin])) ++begin;
  return begin;
}

std::string summarize(std::string_view text, Fragment words, const std::optional<Highlight>& highlight,
                      const Summary& summary) {
  if (words.empty()) {
    const size_t size = summary.length * summary.fragments * kBytesPerWord;
    return std::string(size >= text.size() ? text : text.substr(0, back_to_word_end(text, size, 0)));
  }
  const std::vector<Fragment> fragments = best_fragments(words, summary.fragments);
  std::string out;
  size_t written = 0;
  for (size_t index = 0; index < fragments.size(); ++index) {
    const FoundWord& first = fragments[index].front();
    const FoundWord& last = fragments[index].back();
    const size_t between = last.number - first.number + 1 - fragments[index].size();
    const size_t context = (summary.length - std::min(summary.length, between)) / 2 * kBytesPerWord;
    const size_t next = index + 1 < fragments.size() ? fragments[index + 1].front().begin : text.size();
    const size_t begin = std::max(written, first.begin - std::min(first.begin, context));
    written = back_to_word_end(text, std::min(next, last.end + context), last.end);
    append_marked(text, on_to_word_start(text, begin, first.begin), written, fragments[index], highlight,
                  out);
    out += summary.separator;
  }
  return out;
}

}  // namespace

Excerpts::Excerpts(const Index& index, std::span<const SoughtTerm> terms) : index_(index) {
  for (const SoughtTerm& term : terms) terms_[{term.kind, term.text}] |= term.fields;
}

Result<std::string> Excerpts::make(std::string_view text, const Field& field, Language language,
                                   const std::optional<Highlight>& highlight,
                                   const std::optional<Summary>& summary) const {
  std::vector<FoundWord> found;
  size_t number = 0;
  for (Tokenizer words(text); words.next(); ++number) {
    if (is_sought(words.word(), field, language)) found.push_back({words.begin(), words.end(), number});
  }
  const size_t added = (highlight ? highlight->open.size() + highlight->close.size() : 0) +
                       (summary ? summary->separator.size() : 0);
  if (found.size() * added > kMaxAddedBytes) return Error("The tags or the separator are too long");
  if (summary) return summarize(text, found, highlight, *summary);
  std::string out;
  append_marked(text, 0, text.size(), found, highlight, out);
  return out;
}

bool Excerpts::is_sought(std::string_view word, const Field& field, Language language) const {
  const auto has = [&](TermKind kind, std::string_view term) {
    const auto found = terms_.find({kind, term});
    return found != terms_.end() && found->second[field.text_place];
  };
  if (has(TermKind::kWord, word)) return true;
  const Definition& definition = index_.definition();
  if (definition.is_stop_word(word)) return false;
  if (field.is_stemmed && word.size() >= TextIndex::kMinStemmedSize &&
      has(TermKind::kStem, index_.text().stemmers().stem(word, language)))
    return true;
  const auto groups = definition.synonyms.find(word);
  return groups != definition.synonyms.end() && std::ranges::any_of(groups->second, [&](const auto& group) {
           return has(TermKind::kSynonyms, group);
         });
}

}  // namespace dunlin::search
