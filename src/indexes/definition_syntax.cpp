#include "dunlin/indexes/definition_syntax.h"

#include <algorithm>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/search/words.h"

namespace dunlin::indexes {
namespace {

using search::Definition;
using search::Field;
using search::FieldType;

Status take_graph_option(WordsReader& in, vectors::IndexOptions& options) {
  if (in.take("M")) {
    options.m = DUNLIN_TRY(in.integer(1));
  } else if (in.take("EF_CONSTRUCTION")) {
    options.ef_construction = DUNLIN_TRY(in.integer(1));
  } else if (in.take("EF_RUNTIME")) {
    options.ef_runtime = DUNLIN_TRY(in.integer(1));
  } else if (in.take("EPSILON")) {
    options.epsilon = DUNLIN_TRY(in.real());
  } else {
    return Error::format("Bad arguments for algorithm HNSW: {}", in.peek());
  }
  return {};
}

Status take_vector_options(WordsReader& outer, vectors::IndexOptions& options) {
  if (outer.take("SVS-VAMANA")) return Error("The vector algorithm SVS-VAMANA is not supported");
  const bool is_graph = outer.take("HNSW");
  if (!is_graph && !outer.take("FLAT")) return Error("Bad arguments for vector similarity algorithm");
  options.algorithm = is_graph ? vectors::Algorithm::kHnsw : vectors::Algorithm::kFlat;

  std::optional<vectors::ElementType> type;
  std::optional<vectors::Metric> metric;
  for (WordsReader in(DUNLIN_TRY(outer.list())); !in.is_done();) {
    if (in.take("TYPE")) {
      type = vectors::parse_element_type(DUNLIN_TRY(in.text()));
      if (!type) return Error("Bad arguments for vector similarity index `TYPE`");
    } else if (in.take("DISTANCE_METRIC")) {
      metric = vectors::parse_metric(DUNLIN_TRY(in.text()));
      if (!metric) return Error("Bad arguments for vector similarity index `DISTANCE_METRIC`");
    } else if (in.take("DIM")) {
      options.space.dimension = DUNLIN_TRY(in.integer(1));
    } else if (in.take("INITIAL_CAP") || in.take("BLOCK_SIZE")) {
      DUNLIN_TRY(in.integer(0));  // Memory is taken as vectors come.
    } else if (is_graph) {
      DUNLIN_TRY(take_graph_option(in, options));
    } else {
      return Error::format("Bad arguments for algorithm FLAT: {}", in.peek());
    }
  }
  if (!type || !metric || options.space.dimension == 0)
    return Error("Missing mandatory parameter: a vector field needs TYPE, DIM and DISTANCE_METRIC");
  options.space.type = *type;
  options.space.metric = *metric;
  return {};
}

/// Tells whether there was one.
Result<bool> take_field_option(WordsReader& in, Field& field) {
  const bool is_text = field.type == FieldType::kText;
  const bool is_tag = field.type == FieldType::kTag;
  if (is_text && in.take("PHONETIC")) return Error("PHONETIC matching is not supported");
  if (is_text && in.take("WEIGHT")) {
    field.weight = DUNLIN_TRY(in.real());
    return true;
  }
  if (is_tag && in.take("SEPARATOR")) {
    const std::string_view separator = DUNLIN_TRY(in.text());
    if (separator.size() != 1)
      return Error::format("Tag separator must be a single character. Got `{}`", separator);
    field.separator = separator[0];
    return true;
  }
  if (in.flag("INDEXMISSING", field.indexes_missing)) return true;
  if (field.type == FieldType::kVector) return false;
  return in.flag("SORTABLE", field.is_sortable) ||
         (field.is_sortable && in.flag("UNF", field.sorts_unfolded)) ||
         in.flag("NOINDEX", field.is_indexed, false) ||
         (is_text && in.flag("NOSTEM", field.is_stemmed, false)) ||
         (is_tag && in.flag("CASESENSITIVE", field.is_case_sensitive)) ||
         ((is_text || is_tag) &&
          (in.flag("INDEXEMPTY", field.indexes_empty) || in.flag("WITHSUFFIXTRIE", field.has_suffix_trie)));
}

Result<Field> take_field(WordsReader& in, bool is_on_json) {
  Field field;
  field.name = field.source = DUNLIN_TRY(in.text());
  if (in.take("AS")) field.name = DUNLIN_TRY(in.text());
  if (is_on_json) field.separator = '\0';

  if (in.take("GEOSHAPE")) return Error::format("Field `{}`: GEOSHAPE is not supported", field.name);
  constexpr std::array kTypes = {FieldType::kText, FieldType::kTag, FieldType::kNumeric, FieldType::kGeo,
                                 FieldType::kVector};
  const auto* const type =
      std::ranges::find_if(kTypes, [&](FieldType each) { return in.take(name_of(each)); });
  if (type == kTypes.end()) return Error::format("Invalid field type for field `{}`", field.name);
  field.type = *type;

  if (field.type == FieldType::kVector) DUNLIN_TRY(take_vector_options(in, field.vector));
  while (DUNLIN_TRY(take_field_option(in, field))) {
  }
  if (field.is_sortable && (field.type == FieldType::kNumeric || field.is_case_sensitive))
    field.sorts_unfolded = true;
  if (!field.is_indexed && field.indexes_missing)
    return Error::format("Field `{}` cannot be defined with both `NOINDEX` and `INDEXMISSING`", field.name);
  return field;
}

/// The options that say which keys are indexed, and what is read of them besides the fields.
Result<bool> take_key_option(WordsReader& in, Definition& definition) {
  if (in.take("ON")) {
    definition.is_on_json = in.take("JSON");
    if (!definition.is_on_json && !in.take("HASH")) return Error("Invalid rule type: expected HASH or JSON");
  } else if (in.take("PREFIX")) {
    const Args prefixes = DUNLIN_TRY(in.list());
    definition.prefixes = std::vector<std::string>(prefixes.begin(), prefixes.end());
  } else if (in.take("FILTER")) {
    definition.filter = DUNLIN_TRY(in.text());
  } else if (in.take("LANGUAGE")) {
    definition.language = DUNLIN_TRY(parse_supported_language(DUNLIN_TRY(in.text())));
  } else if (in.take("SCORE")) {
    definition.score = DUNLIN_TRY(in.real());
    if (definition.score < 0 || definition.score > 1) return Error("Invalid score");
  } else if (in.take("LANGUAGE_FIELD")) {
    definition.language_field = DUNLIN_TRY(in.text());
  } else if (in.take("SCORE_FIELD")) {
    definition.score_field = DUNLIN_TRY(in.text());
  } else if (in.take("PAYLOAD_FIELD")) {
    definition.payload_field = DUNLIN_TRY(in.text());
  } else {
    return false;
  }
  return true;
}

Result<bool> take_index_option(WordsReader& in, Definition& definition) {
  if (in.take("STOPWORDS")) {
    definition.stop_words.emplace();
    for (const std::string_view word : DUNLIN_TRY(in.list()))
      definition.stop_words->insert(search::folded(word));
  } else if (in.take("TEMPORARY")) {
    definition.idle_millis = DUNLIN_TRY(in.integer(0, INT32_MAX)) * 1000;
  } else if (in.take("INDEXALL")) {
    definition.indexes_all = in.take("ENABLE");
    if (!definition.indexes_all && !in.take("DISABLE"))
      return Error("Invalid argument for `INDEXALL`, use ENABLE/DISABLE");
  } else if (in.flag("NOOFFSETS", definition.keeps_positions, false)) {
    definition.allows_highlights = false;
  } else {
    return in.flag("NOHL", definition.allows_highlights, false) ||
           in.flag("NOFIELDS", definition.keeps_fields, false) ||
           in.flag("NOFREQS", definition.keeps_frequencies, false) ||
           in.flag("MAXTEXTFIELDS", definition.expects_many_text_fields) ||
           in.flag("SKIPINITIALSCAN", definition.skips_initial_scan);
  }
  return true;
}

void append_words(std::vector<std::string>& words, std::initializer_list<std::string_view> more) {
  for (const std::string_view word : more) words.emplace_back(word);
}

template <class List>
void append_list(std::vector<std::string>& words, std::string_view keyword, const List& list) {
  append_words(words, {keyword, std::to_string(list.size())});
  words.insert(words.end(), list.begin(), list.end());
}

void append_vector_options(std::vector<std::string>& words, const vectors::IndexOptions& options) {
  const bool is_graph = options.algorithm == vectors::Algorithm::kHnsw;
  std::vector<std::string> listed;
  append_words(listed, {"TYPE", name_of(options.space.type), "DIM", std::to_string(options.space.dimension),
                        "DISTANCE_METRIC", name_of(options.space.metric)});
  if (is_graph) {
    append_words(listed,
                 {"M", std::to_string(options.m), "EF_CONSTRUCTION", std::to_string(options.ef_construction),
                  "EF_RUNTIME", std::to_string(options.ef_runtime), "EPSILON", NumberText(options.epsilon)});
  }
  append_list(words, is_graph ? "HNSW" : "FLAT", listed);
}

void append_field(std::vector<std::string>& words, const Field& field) {
  append_words(words, {field.source, "AS", field.name, name_of(field.type)});
  if (field.type == FieldType::kText) append_words(words, {"WEIGHT", NumberText(field.weight)});
  if (field.type == FieldType::kTag) append_words(words, {"SEPARATOR", {&field.separator, 1}});
  if (field.type == FieldType::kVector) append_vector_options(words, field.vector);
  // Redis wants the options of the type before these.
  std::vector<std::string_view> flags = flags_of(field);
  std::ranges::stable_partition(
      flags, [](std::string_view flag) { return flag != "SORTABLE" && flag != "UNF" && flag != "NOINDEX"; });
  for (const std::string_view flag : flags) words.emplace_back(flag);
}

std::vector<std::string_view> those_set(std::initializer_list<std::pair<bool, std::string_view>> flags) {
  std::vector<std::string_view> names;
  for (const auto& [is_set, name] : flags) {
    if (is_set) names.push_back(name);
  }
  return names;
}

}  // namespace

Result<search::Language> parse_supported_language(std::string_view name) {
  const auto language = search::parse_language(name);
  if (!language) return Error("No such language");
  if (*language == search::Language::kChinese)
    return Error("LANGUAGE chinese (segmentation) is not supported");
  return *language;
}

Result<Definition> parse_definition(WordsReader& in) {
  Definition definition;
  definition.name = DUNLIN_TRY(in.text());
  while (!in.take("SCHEMA")) {
    if (in.is_done()) return Error("No schema found");
    if (DUNLIN_TRY(take_key_option(in, definition))) continue;
    if (!DUNLIN_TRY(take_index_option(in, definition)))
      return Error::format("Unknown argument `{}`", in.peek());
  }
  if (definition.prefixes.empty()) definition.prefixes.emplace_back();
  DUNLIN_TRY(parse_fields(in, definition));
  return definition;
}

Status parse_fields(WordsReader& in, Definition& definition) {
  if (in.is_done()) return Error("Fields arguments are missing");
  while (!in.is_done()) DUNLIN_TRY(definition.add(DUNLIN_TRY(take_field(in, definition.is_on_json))));
  return {};
}

std::vector<std::string> words_of(const Definition& definition) {
  std::vector<std::string> words = {definition.name};
  append_words(words, {"ON", definition.is_on_json ? "JSON" : "HASH", "LANGUAGE",
                       name_of(definition.language), "SCORE", NumberText(definition.score)});
  append_list(words, "PREFIX", definition.prefixes);
  if (definition.filter) append_words(words, {"FILTER", *definition.filter});
  if (definition.language_field) append_words(words, {"LANGUAGE_FIELD", *definition.language_field});
  if (definition.score_field) append_words(words, {"SCORE_FIELD", *definition.score_field});
  if (definition.payload_field) append_words(words, {"PAYLOAD_FIELD", *definition.payload_field});
  if (definition.stop_words) append_list(words, "STOPWORDS", *definition.stop_words);
  if (definition.idle_millis)
    append_words(words, {"TEMPORARY", std::to_string(*definition.idle_millis / 1000)});
  if (definition.indexes_all) append_words(words, {"INDEXALL", "ENABLE"});
  for (const std::string_view flag : flags_of(definition)) words.emplace_back(flag);
  words.emplace_back("SCHEMA");
  for (const Field& field : definition.fields) append_field(words, field);
  return words;
}

std::vector<std::string_view> flags_of(const Field& field) {
  return those_set({{field.is_case_sensitive, "CASESENSITIVE"},
                    {field.is_sortable, "SORTABLE"},
                    {field.sorts_unfolded, "UNF"},
                    {!field.is_stemmed, "NOSTEM"},
                    {!field.is_indexed, "NOINDEX"},
                    {field.has_suffix_trie, "WITHSUFFIXTRIE"},
                    {field.indexes_empty, "INDEXEMPTY"},
                    {field.indexes_missing, "INDEXMISSING"}});
}

std::vector<std::string_view> flags_of(const Definition& definition) {
  return those_set({{!definition.keeps_frequencies, "NOFREQS"},
                    {!definition.keeps_fields, "NOFIELDS"},
                    {!definition.keeps_positions, "NOOFFSETS"},
                    {!definition.allows_highlights, "NOHL"},
                    {definition.expects_many_text_fields, "MAXTEXTFIELDS"}});
}

}  // namespace dunlin::indexes
