#pragma once

#include <bitset>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "dunlin/search/stemming.h"
#include "dunlin/vectors/index.h"

namespace dunlin::search {

inline constexpr size_t kMaxFields = 1024;
inline constexpr size_t kMaxTextFields = 128;
/// Some of the TEXT fields, by Field::text_place.
using TextFields = std::bitset<kMaxTextFields>;
using WordSet = std::set<std::string, std::less<>>;

/// The numbers are those of RDB files.
enum class FieldType : uint8_t { kText = 1, kNumeric = 2, kGeo = 4, kTag = 8, kVector = 16 };
/// "TEXT".
std::string_view name_of(FieldType type);

struct Field {
  /// What queries call it.
  std::string name;
  /// The field of the hash, or the JSON path.
  std::string source;
  FieldType type = FieldType::kText;
  bool is_sortable = false;
  /// UNF: it sorts as it is written, not folded.
  bool sorts_unfolded = false;
  bool is_indexed = true;
  bool indexes_empty = false;
  bool indexes_missing = false;
  /// Only remembered: every field can be searched by suffix.
  bool has_suffix_trie = false;

  size_t text_place = 0;
  double weight = 1;
  bool is_stemmed = true;

  /// What parts the tags of one value; NUL for nothing.
  char separator = ',';
  bool is_case_sensitive = false;

  vectors::IndexOptions vector;
};

/// All that FT.CREATE, FT.ALTER and FT.SYNUPDATE say of an index.
struct Definition {
  /// The place in `fields` of the one that queries call `field_name`.
  std::optional<size_t> find(std::string_view field_name) const;
  /// Gives it its text place. Fails on a name that is taken, and beyond the limits.
  Status add(Field field);
  bool is_stop_word(std::string_view word) const;
  bool covers(std::string_view key) const;

  std::string name;
  bool is_on_json = false;
  std::vector<std::string> prefixes;
  std::vector<Field> fields;
  std::optional<std::string> filter;

  Language language = Language::kEnglish;
  double score = 1;
  std::optional<std::string> language_field;
  std::optional<std::string> score_field;
  std::optional<std::string> payload_field;

  /// In place of the usual English ones.
  std::optional<WordSet> stop_words;
  /// The groups of each word.
  std::map<std::string, std::vector<std::string>, std::less<>> synonyms;

  bool keeps_positions = true;
  bool keeps_fields = true;
  bool keeps_frequencies = true;
  bool allows_highlights = true;
  bool skips_initial_scan = false;
  /// These two are only remembered: they choose between layouts that give the same results.
  bool expects_many_text_fields = false;
  bool indexes_all = false;
  /// TEMPORARY: how long it may go unused.
  std::optional<int64_t> idle_millis;
};

}  // namespace dunlin::search
