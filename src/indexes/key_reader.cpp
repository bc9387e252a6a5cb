#include "dunlin/indexes/key_reader.h"

#include <cmath>

#include "dunlin/base/text.h"
#include "dunlin/containers/decoding_scope.h"
#include "dunlin/json/document.h"
#include "dunlin/json/print.h"
#include "dunlin/types/geohash.h"
#include "dunlin/types/hash.h"

namespace dunlin::indexes {
namespace {

using search::Field;
using search::FieldType;
using search::FieldValues;

constexpr std::string_view kKeyProperty = "__key";

/// "longitude,latitude", or the two with a space between.
Result<double> geohash_score_of(std::string_view text) {
  const size_t between = text.find_first_of(text.contains(',') ? "," : " ");
  if (between == std::string_view::npos) return Error("Invalid geo string");
  const auto longitude = parse_double(trim(text.substr(0, between)));
  const auto latitude = parse_double(trim(text.substr(between + 1)));
  if (!longitude || !latitude) return Error("Invalid geo string");
  if (!geo::is_on_map({*longitude, *latitude}))
    return Error::format("Invalid geo coordinates: {:f}, {:f}", *longitude, *latitude);
  return geo::score_of({*longitude, *latitude});
}

Status add_text_value(const Field& field, std::string_view text, FieldValues& values) {
  if (field.type == FieldType::kNumeric) {
    const auto number = parse_double(text);
    if (!number) return Error::format("Invalid numeric value: '{}'", text.substr(0, 64));
    values.numbers.push_back(*number);
    return {};
  }
  if (field.type == FieldType::kGeo) values.numbers.push_back(DUNLIN_TRY(geohash_score_of(text)));
  if (field.type == FieldType::kVector) DUNLIN_TRY(field.vector.space.check(text));
  values.texts.emplace_back(text);
  return {};
}

Error wrong_json_kind(const Field& field, json::Value value) {
  return Error::format("Invalid JSON type: a {} field cannot hold a value of type {}", name_of(field.type),
                       json::kind_name(value.kind()));
}

Status add_json_vector(const Field& field, json::Value array, FieldValues& values) {
  std::vector<double> numbers;
  const bool is_all_numbers =
      array.kind() == json::Kind::kArray && array.for_each_element([&](json::Value each) {
        if (each.is_number()) numbers.push_back(each.real());
        return each.is_number() && numbers.size() <= vectors::kMaxDimension;
      });
  if (!is_all_numbers) return Error("Invalid JSON type: a VECTOR field needs an array of numbers");
  values.texts.push_back(DUNLIN_TRY(field.vector.space.encode(numbers)));
  return {};
}

Status add_json_scalar(const Field& field, json::Value value, FieldValues& values) {
  if (value.kind() == json::Kind::kNull) return {};
  if (field.type == FieldType::kNumeric) {
    if (!value.is_number()) return wrong_json_kind(field, value);
    values.numbers.push_back(value.real());
    return {};
  }
  if (field.type == FieldType::kTag && value.kind() == json::Kind::kBoolean)
    return add_text_value(field, value.boolean() ? "true" : "false", values);
  if (value.kind() != json::Kind::kString) return wrong_json_kind(field, value);
  return add_text_value(field, value.string(), values);
}

Status read_json_field(const Field& field, const json::Path& path, json::Value root, FieldValues& values) {
  std::vector<json::Value> matches;
  DUNLIN_TRY(path.select(root, matches));
  values.is_present = !matches.empty();
  Status outcome;
  for (const json::Value match : matches) {
    if (match.kind() == json::Kind::kNull) continue;
    if (field.type == FieldType::kVector) {
      outcome = add_json_vector(field, match, values);
    } else if (match.kind() == json::Kind::kArray) {
      match.for_each_element(
          [&](json::Value each) { return (outcome = add_json_scalar(field, each, values)).has_value(); });
    } else {
      outcome = add_json_scalar(field, match, values);
    }
    if (!outcome) break;
  }
  return outcome;
}

Status read_hash_field(const Field& field, const Hash& hash, FieldValues& values) {
  const std::optional<Element> value = hash.get(field.source);
  values.is_present = value.has_value();
  NumberText scratch;
  return value ? add_text_value(field, value->text(scratch), values) : Status();
}

size_t text_size_of(const Field& field, const FieldValues& values) {
  size_t size = 0;
  for (const std::string& text : values.texts) size += text.size();
  return field.type == FieldType::kVector ? 0 : size;
}

std::string json_array_of(std::span<const json::Value> values) {
  std::string text = "[";
  for (const json::Value& value : values)
    text.append(&value == values.data() ? "" : ",").append(to_text(value));
  return text + "]";
}

std::string plain_text_of(json::Value value) {
  if (value.kind() == json::Kind::kString) return std::string(value.string());
  if (value.kind() == json::Kind::kBoolean) return value.boolean() ? "1" : "0";
  if (value.kind() == json::Kind::kReal) return std::string(NumberText(value.real()).view());
  return to_text(value);
}

}  // namespace

StoredField::StoredField(const search::Definition& definition, std::string_view name)
    : place_(definition.find(name)), source_(place_ ? definition.fields[*place_].source : name) {
  is_numeric_ = place_ && definition.fields[*place_].type == FieldType::kNumeric;
  if (!definition.is_on_json || (!place_ && !name.starts_with('$'))) return;
  if (Result<json::Path> path = json::Path::parse(source_)) path_ = *std::move(path);
}

std::vector<json::Value> StoredField::matches_in(const Entry& entry) const {
  std::vector<json::Value> matches;
  if (path_ && !path_->select(entry.as<json::Document>().root(), matches)) matches.clear();
  return matches;
}

std::optional<std::string> StoredField::read_text(const Entry& entry, const Reading& reading) const {
  const DecodingScope scope;
  if (!place_ && source_ == kKeyProperty) return std::string(entry.key());
  if (entry.is<Hash>()) {
    const Hash& hash = entry.as<Hash>();
    if (hash.is_due(source_, reading.expired_before)) return std::nullopt;
    const std::optional<Element> value = hash.get(source_);
    return value ? std::optional(value->to_string()) : std::nullopt;
  }
  const std::vector<json::Value> matches = matches_in(entry);
  if (matches.empty()) return std::nullopt;
  if (reading.gives_all_matches) return json_array_of(matches);
  return matches[0].kind() == json::Kind::kNull ? std::nullopt : std::optional(plain_text_of(matches[0]));
}

aggregation::Value StoredField::read(const Entry& entry, const Reading& reading) const {
  const DecodingScope scope;
  if (path_ && !reading.gives_all_matches) {
    const std::vector<json::Value> matches = matches_in(entry);
    if (matches.empty()) return {};
    if (matches[0].kind() == json::Kind::kNull) return aggregation::Value::null();
    return matches[0].is_number() ? aggregation::Value(matches[0].real())
                                  : aggregation::Value(plain_text_of(matches[0]));
  }
  std::optional<std::string> text = read_text(entry, reading);
  if (!text) return {};
  const auto number = is_numeric_ ? parse_double(*text) : std::nullopt;
  return number ? aggregation::Value(*number) : aggregation::Value(*std::move(text));
}

void for_each_stored(const Entry& entry, const StoredField::Reading& reading,
                     FunctionRef<void(std::string_view, std::string_view)> visit) {
  const DecodingScope scope;
  if (!entry.is<Hash>()) {
    const json::Value root = entry.as<json::Document>().root();
    visit("$", reading.gives_all_matches ? json_array_of({&root, 1}) : to_text(root));
    return;
  }
  entry.as<Hash>().for_each_timed([&](Element name, Element value, UnixMillis deadline) {
    NumberText name_scratch;
    NumberText value_scratch;
    if (deadline >= reading.expired_before) visit(name.text(name_scratch), value.text(value_scratch));
  });
}

Result<KeyReader> KeyReader::of(const search::Definition& definition) {
  KeyReader reader;
  for (const Field& field : definition.is_on_json ? std::span(definition.fields) : std::span<const Field>()) {
    Result<json::Path> path = json::Path::parse(field.source);
    if (!path) {
      return Error::format("Invalid JSONPath '{}' in attribute '{}' in index '{}'", field.source, field.name,
                           definition.name);
    }
    reader.paths_.push_back(*std::move(path));
  }
  if (definition.filter) {
    reader.filter_ = DUNLIN_TRY(aggregation::Expression::parse(*definition.filter));
    for (const std::string& name : reader.filter_->properties())
      reader.filter_inputs_.emplace_back(definition, name);
  }
  if (definition.language_field) reader.language_.emplace(definition, *definition.language_field);
  if (definition.score_field) reader.score_.emplace(definition, *definition.score_field);
  if (definition.payload_field) reader.payload_.emplace(definition, *definition.payload_field);
  return reader;
}

bool KeyReader::is_candidate(const search::Definition& definition, const Entry& entry) {
  return (definition.is_on_json ? entry.is<json::Document>() : entry.is<Hash>()) &&
         definition.covers(entry.key());
}

bool KeyReader::passes_filter(const Entry& entry) const {
  if (!filter_) return true;
  std::vector<aggregation::Value> values;
  values.reserve(filter_inputs_.size());
  for (const StoredField& input : filter_inputs_) values.push_back(input.read(entry, {}));
  return filter_->accepts(values);
}

KeyReader::Outcome KeyReader::read(const search::Definition& definition, const Entry& entry) const {
  const DecodingScope scope;
  Outcome outcome;
  search::Document& document = outcome.document;
  document.fields.resize(definition.fields.size());
  size_t text_size = 0;
  for (size_t place = 0; place < definition.fields.size(); ++place) {
    const Field& field = definition.fields[place];
    FieldValues& values = document.fields[place];
    Status read = definition.is_on_json
                      ? read_json_field(field, paths_[place], entry.as<json::Document>().root(), values)
                      : read_hash_field(field, entry.as<Hash>(), values);
    text_size += text_size_of(field, values);
    if (text_size > search::kMaxDocumentText)
      read = Error::format("The document has more than {} bytes of text", search::kMaxDocumentText);
    if (read) continue;
    values = {};
    if (outcome.problem.empty())
      outcome.problem = fmt::format("{} (field `{}`)", read.error().message(), field.name);
  }

  document.language = language_of(definition, entry);
  if (document.language == search::Language::kChinese)
    outcome.problem = "The language chinese is not supported";
  const auto score = score_ ? score_->read(entry, {}).to_number() : std::nullopt;
  constexpr double kMaxScore = 1e30;
  document.score = static_cast<float>(score && std::abs(*score) < kMaxScore ? *score : definition.score);
  return outcome;
}

search::Language KeyReader::language_of(const search::Definition& definition, const Entry& entry) const {
  const auto name = language_ ? language_->read_text(entry, {}) : std::nullopt;
  return name ? search::parse_language(*name).value_or(definition.language) : definition.language;
}

std::optional<std::string> KeyReader::payload_of(const Entry& entry) const {
  return payload_ ? payload_->read_text(entry, {}) : std::nullopt;
}

}  // namespace dunlin::indexes
