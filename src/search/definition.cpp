#include "dunlin/search/definition.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace dunlin::search {
namespace {

/// In order.
constexpr auto kUsualStopWords = std::to_array<std::string_view>(
    {"a",   "an",    "and",  "are",   "as",    "at",   "be",   "but", "by",  "for",  "if",
     "in",  "into",  "is",   "it",    "no",    "not",  "of",   "on",  "or",  "such", "that",
     "the", "their", "then", "there", "these", "they", "this", "to",  "was", "will", "with"});
constexpr size_t kLongestUsualStopWord = 5;

}  // namespace

std::string_view name_of(FieldType type) {
  switch (type) {
    case FieldType::kText:
      return "TEXT";
    case FieldType::kNumeric:
      return "NUMERIC";
    case FieldType::kGeo:
      return "GEO";
    case FieldType::kTag:
      return "TAG";
    case FieldType::kVector:
      break;
  }
  return "VECTOR";
}

std::optional<size_t> Definition::find(std::string_view field_name) const {
  const auto field = std::ranges::find(fields, field_name, &Field::name);
  if (field == fields.end()) return std::nullopt;
  return field - fields.begin();
}

Status Definition::add(Field field) {
  if (find(field.name)) return Error::format("Duplicate field in schema - {}", field.name);
  if (fields.size() == kMaxFields) return Error::format("Schema is limited to {} fields", kMaxFields);
  if (field.type == FieldType::kText) {
    field.text_place = std::ranges::count(fields, FieldType::kText, &Field::type);
    if (field.text_place == kMaxTextFields)
      return Error::format("Schema is limited to {} TEXT fields", kMaxTextFields);
    if (!std::isfinite(field.weight) || field.weight < 0)
      return Error::format("The weight of field `{}` must be finite and not negative", field.name);
  }
  if (field.type == FieldType::kVector) DUNLIN_TRY(vectors::Index::create(field.vector));
  fields.push_back(std::move(field));
  return {};
}

bool Definition::is_stop_word(std::string_view word) const {
  if (stop_words) return stop_words->contains(word);
  if (word.empty() || word.size() > kLongestUsualStopWord) return false;
  const auto first = [](std::string_view each) { return each[0]; };
  const auto alike = std::ranges::equal_range(kUsualStopWords, word[0], {}, first);
  return std::ranges::find(alike, word) != alike.end();
}

bool Definition::covers(std::string_view key) const {
  return std::ranges::any_of(prefixes, [key](const std::string& prefix) { return key.starts_with(prefix); });
}

}  // namespace dunlin::search
