#include "dunlin/indexes/definition_codec.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "dunlin/search/words.h"

namespace dunlin::indexes {
namespace {

using search::Definition;
using search::Field;
using search::FieldType;

enum IndexBit : uint64_t {
  kKeepsPositions = 0x1,
  kKeepsFields = 0x2,
  kHasStopWords = 0x8,
  kKeepsFrequencies = 0x10,
  kAllowsHighlights = 0x40,
  kHasManyTextFields = 0x80,
  kHasSynonyms = 0x100,
  kIsTemporary = 0x200,
  kSkipsInitialScan = 0x1000,
  kHasAliasedField = 0x4000,
  kHasVectors = 0x8000,
  kHasSuffixTrie = 0x10000,
  /// Some field lacks INDEXEMPTY.
  kHasNonEmptyField = 0x80000,
};

enum FieldBit : uint64_t {
  kSortableField = 0x1,
  kUnstemmedField = 0x2,
  kUnindexedField = 0x4,
  kPhoneticField = 0x8,
  kUnfoldedField = 0x20,
  kSuffixTrieField = 0x40,
  kIndexesEmpty = 0x100,
  kIndexesMissing = 0x200,
};

constexpr uint64_t kStoredFlat = 0;
/// Redis wraps its graphs in a tiered index.
constexpr uint64_t kStoredTiered = 2;
constexpr uint64_t kStoredHnsw = 1;
constexpr uint64_t kStoredGeoShape = 32;
constexpr uint64_t kStoredBlockSize = 1024;
constexpr int64_t kNoIdleTime = -1000;
constexpr int kFirstWithIndexAll = 24;
constexpr int kFirstWithoutCapacities = 25;
constexpr int kFirstWithGraphExtra = 27;

uint64_t bit_if(bool is_set, uint64_t bit) { return is_set ? bit : 0; }

void write_optional(const std::optional<std::string>& text, rdb::ModuleWriter& out) {
  out.number(text ? 1 : 0);
  if (text) out.c_string(*text);
}

std::optional<std::string> read_optional(rdb::ModuleReader& in) {
  if (in.number() == 0) return std::nullopt;
  return std::string(in.c_string());
}

template <class Visit>
void read_each(rdb::ModuleReader& in, Visit visit) {
  for (uint64_t left = in.number(); left > 0 && in.ok(); --left) visit();
}

void write_vector(const Field& field, bool is_on_json, rdb::ModuleWriter& out) {
  const vectors::IndexOptions& options = field.vector;
  const bool is_graph = options.algorithm == vectors::Algorithm::kHnsw;
  const auto write = [&out](std::initializer_list<uint64_t> numbers) {
    for (const uint64_t number : numbers) out.number(number);
  };
  const bool may_be_several =
      is_on_json && (field.source.contains("..") || field.source.find_first_of("*?,:") != std::string::npos);
  write({options.space.blob_size(), is_graph ? kStoredTiered : kStoredFlat});
  if (is_graph) write({kStoredHnsw, kStoredBlockSize});
  write({std::to_underlying(options.space.type), options.space.dimension,
         std::to_underlying(options.space.metric), bit_if(may_be_several, 1), kStoredBlockSize});
  if (is_graph) {
    write({options.m, options.ef_construction, options.ef_runtime});
    return;
  }
  write({kStoredBlockSize});
}

void read_vector(rdb::ModuleReader& in, vectors::IndexOptions& options) {
  in.number();
  const uint64_t algorithm = in.number();
  const bool is_graph = algorithm != kStoredFlat;
  if (is_graph && (algorithm != kStoredTiered || in.number() != kStoredHnsw)) {
    in.fail("A search index has a vector field with SVS-VAMANA, which is not supported");
    return;
  }
  if (is_graph) in.number();
  const uint64_t type = in.number();
  const uint64_t dimension = in.number();
  const uint64_t metric = in.number();
  in.number();
  if (type > std::to_underlying(vectors::ElementType::kUint8) ||
      metric > std::to_underlying(vectors::Metric::kCosine)) {
    in.fail("A search index has a vector field of an unknown type or metric");
    return;
  }
  options.algorithm = is_graph ? vectors::Algorithm::kHnsw : vectors::Algorithm::kFlat;
  options.space = {static_cast<vectors::ElementType>(type), dimension, static_cast<vectors::Metric>(metric)};

  const bool has_capacities = in.version() < kFirstWithoutCapacities;
  if (has_capacities) in.number();
  if (has_capacities && !is_graph) in.number();
  if (!is_graph) return;
  options.m = in.number();
  options.ef_construction = in.number();
  options.ef_runtime = in.number();
  if (!has_capacities) options.epsilon = in.real();
  if (in.version() >= kFirstWithGraphExtra) in.number();
}

void write_field(const Field& field, int64_t sort_place, bool is_on_json, rdb::ModuleWriter& out) {
  out.c_string(field.name);
  write_optional(field.source == field.name ? std::nullopt : std::optional(field.source), out);
  out.number(std::to_underlying(field.type));
  out.number(bit_if(field.is_sortable, kSortableField) | bit_if(!field.is_stemmed, kUnstemmedField) |
             bit_if(!field.is_indexed, kUnindexedField) | bit_if(field.sorts_unfolded, kUnfoldedField) |
             bit_if(field.has_suffix_trie, kSuffixTrieField) | bit_if(field.indexes_empty, kIndexesEmpty) |
             bit_if(field.indexes_missing, kIndexesMissing));
  out.number(sort_place);
  if (field.type == FieldType::kText) {
    out.number(field.text_place);
    out.real(field.weight);
  } else if (field.type == FieldType::kTag) {
    out.number(bit_if(field.is_case_sensitive, 1));
    out.string({&field.separator, 1});
  } else if (field.type == FieldType::kVector) {
    write_vector(field, is_on_json, out);
  }
}

Field read_field(rdb::ModuleReader& in) {
  Field field;
  field.name = in.c_string();
  field.source = read_optional(in).value_or(field.name);
  const uint64_t type = in.number();
  const uint64_t bits = in.number();
  in.number();
  if (type == kStoredGeoShape || (bits & kPhoneticField)) {
    in.fail(fmt::format("A search index has the {} field `{}`, which is not supported",
                        type == kStoredGeoShape ? "GEOSHAPE" : "PHONETIC", field.name));
  }
  if (!std::has_single_bit(type) || type > std::to_underlying(FieldType::kVector))
    in.fail("A search index has a field of an unknown type");
  if (!in.ok()) return field;

  field.type = static_cast<FieldType>(type);
  field.is_sortable = bits & kSortableField;
  field.is_stemmed = !(bits & kUnstemmedField);
  field.is_indexed = !(bits & kUnindexedField);
  field.sorts_unfolded = bits & kUnfoldedField;
  field.has_suffix_trie = bits & kSuffixTrieField;
  field.indexes_empty = bits & kIndexesEmpty;
  field.indexes_missing = bits & kIndexesMissing;
  if (field.type == FieldType::kText) {
    in.number();
    field.weight = in.real();
  } else if (field.type == FieldType::kTag) {
    field.is_case_sensitive = in.number() & 1;
    const std::string_view separator = in.string();
    field.separator = separator.empty() ? '\0' : separator[0];
  } else if (field.type == FieldType::kVector) {
    read_vector(in, field.vector);
  }
  return field;
}

uint64_t bits_of(const Definition& definition) {
  uint64_t bits = bit_if(definition.keeps_positions, kKeepsPositions) |
                  bit_if(definition.keeps_fields, kKeepsFields) |
                  bit_if(definition.stop_words.has_value(), kHasStopWords) |
                  bit_if(definition.keeps_frequencies, kKeepsFrequencies) |
                  bit_if(definition.allows_highlights, kAllowsHighlights) |
                  bit_if(definition.expects_many_text_fields, kHasManyTextFields) |
                  bit_if(!definition.synonyms.empty(), kHasSynonyms) |
                  bit_if(definition.idle_millis.has_value(), kIsTemporary) |
                  bit_if(definition.skips_initial_scan, kSkipsInitialScan);
  constexpr size_t kNarrowTextFields = 32;
  for (const Field& field : definition.fields) {
    bits |= bit_if(field.text_place >= kNarrowTextFields, kHasManyTextFields) |
            bit_if(field.name != field.source, kHasAliasedField) |
            bit_if(field.type == FieldType::kVector, kHasVectors) |
            bit_if(field.has_suffix_trie, kHasSuffixTrie) | bit_if(!field.indexes_empty, kHasNonEmptyField);
  }
  return bits;
}

void read_vocabulary(rdb::ModuleReader& in, uint64_t bits, Definition& definition) {
  if (bits & kHasStopWords) {
    definition.stop_words.emplace();
    read_each(in, [&] { definition.stop_words->insert(search::folded(in.string())); });
  }
  if (!(bits & kHasSynonyms)) return;
  read_each(in, [&] {
    std::vector<std::string>& groups = definition.synonyms[search::folded(in.c_string())];
    read_each(in, [&] { groups.emplace_back(in.c_string()); });
  });
}

}  // namespace

void write_definition(const Definition& definition, rdb::ModuleWriter& out) {
  out.c_string(definition.name);
  out.number(bits_of(definition));
  out.number(definition.fields.size());
  int64_t sortables = 0;
  for (const Field& field : definition.fields)
    write_field(field, field.is_sortable ? sortables++ : -1, definition.is_on_json, out);

  out.c_string(definition.is_on_json ? "JSON" : "HASH");
  out.number(definition.prefixes.size());
  for (const std::string& prefix : definition.prefixes) out.c_string(prefix);
  write_optional(definition.filter, out);
  write_optional(definition.language_field, out);
  write_optional(definition.score_field, out);
  write_optional(definition.payload_field, out);
  out.real(definition.score);
  out.number(std::to_underlying(definition.language));
  out.number(bit_if(definition.indexes_all, 1));

  if (definition.stop_words) {
    out.number(definition.stop_words->size());
    for (const std::string& word : *definition.stop_words) out.string(word);
  }
  if (!definition.synonyms.empty()) out.number(definition.synonyms.size());
  for (const auto& [word, groups] : definition.synonyms) {
    out.c_string(word);
    out.number(groups.size());
    for (const std::string& group : groups) out.c_string(group);
  }
  out.number(definition.idle_millis.value_or(kNoIdleTime));
}

Definition read_definition(rdb::ModuleReader& in) {
  Definition definition;
  definition.name = in.c_string();
  const uint64_t bits = in.number();
  definition.keeps_positions = bits & kKeepsPositions;
  definition.keeps_fields = bits & kKeepsFields;
  definition.keeps_frequencies = bits & kKeepsFrequencies;
  definition.allows_highlights = bits & kAllowsHighlights;
  definition.expects_many_text_fields = bits & kHasManyTextFields;
  definition.skips_initial_scan = bits & kSkipsInitialScan;
  read_each(in, [&] {
    const Status added = definition.add(read_field(in));
    if (!added && in.ok()) in.fail(added.error().message());
  });

  definition.is_on_json = in.c_string() == "JSON";
  read_each(in, [&] { definition.prefixes.emplace_back(in.c_string()); });
  definition.filter = read_optional(in);
  definition.language_field = read_optional(in);
  definition.score_field = read_optional(in);
  definition.payload_field = read_optional(in);
  definition.score = in.real();
  const bool is_in_range = definition.score >= 0 && definition.score <= 1;  // NaN is not.
  if (!is_in_range) in.fail("A search index has a bad default score");
  const uint64_t language = in.number();
  if (language >= search::kLanguageCount || language == std::to_underlying(search::Language::kChinese)) {
    in.fail("A search index has Chinese or an unknown language, which is not supported");
  } else {
    definition.language = static_cast<search::Language>(language);
  }
  if (in.version() >= kFirstWithIndexAll) definition.indexes_all = in.number() != 0;

  read_vocabulary(in, bits, definition);
  const auto idle_millis = static_cast<int64_t>(in.number());
  if (bits & kIsTemporary)
    definition.idle_millis = std::clamp<int64_t>(idle_millis, 0, int64_t{INT32_MAX} * 1000);
  return definition;
}

}  // namespace dunlin::indexes
