#include "dunlin/search/query_clauses.h"

#include <array>
#include <cmath>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/search/doc_id.h"

namespace dunlin::search {
namespace {

constexpr std::string_view kBadVectorQuery = "Error parsing vector similarity query";
constexpr std::string_view kBadVectorOption = "Error parsing vector similarity parameters";

Result<ScoreBound> parse_bound(QueryScanner& in) {
  const bool is_exclusive = in.take("(");
  if (in.is_at_parameter()) {
    // A parameter may bring its own parenthesis.
    const size_t start = in.offset();
    const std::string_view text = DUNLIN_TRY(in.parameter());
    if (const auto number = text.starts_with('(') ? parse_double(text.substr(1)) : std::nullopt)
      return ScoreBound{*number, true};
    in.rewind(start);
  }
  return ScoreBound{DUNLIN_TRY(in.number()), is_exclusive};
}

Result<std::string> parse_blob(QueryScanner& in, const Field& field) {
  const std::string_view blob = DUNLIN_TRY(in.parameter());
  const size_t expected = field.vector.space.blob_size();
  if (blob.size() != expected) {
    return Error::format("{}: query vector blob size ({}) does not match index's expected size ({}).",
                         kBadVectorQuery, blob.size(), expected);
  }
  if (const Status fits = field.vector.space.check(blob); !fits)
    return Error::format("{}: {}", kBadVectorQuery, fits.error().message());
  return std::string(blob);
}

/// A word, a parameter or a number, as text.
Result<std::string> parse_option_value(QueryScanner& in) {
  const bool is_negative = in.is_at_negative_number() && in.take("-");
  const std::string value = DUNLIN_TRY(in.value());
  return is_negative ? "-" + value : value;
}

Error invalid_value(const Attribute& attribute) {
  return Error::format("Invalid value ({}) for `{}`", attribute.value, attribute.name);
}

Result<bool> truth_of(const Attribute& attribute) {
  if (equals_ignoring_case(attribute.value, "true") || attribute.value == "1") return true;
  if (equals_ignoring_case(attribute.value, "false") || attribute.value == "0") return false;
  return invalid_value(attribute);
}

}  // namespace

Result<geo::Area> make_circle(geo::Point middle, double radius, std::string_view unit) {
  constexpr std::array<std::pair<std::string_view, double>, 4> kUnits = {
      {{"m", 1}, {"km", 1000}, {"mi", 1609.34}, {"ft", 0.3048}}};
  if (!geo::is_on_map(middle)) return Error("Invalid GeoFilter lat/lon");
  if (radius <= 0) return Error("Invalid GeoFilter radius");
  // No two places are further apart than this, in any of the units.
  radius = std::min(radius, 1e9);
  for (const auto& [name, meters] : kUnits) {
    if (equals_ignoring_case(unit, name))
      return geo::Area{
          .middle = middle, .half_width = radius, .half_height = radius, .meters_per_unit = meters};
  }
  return Error("Invalid GeoFilter unit");
}

Result<FieldMention> parse_mention(QueryScanner& in) {
  in.peek();
  const size_t offset = in.offset();
  DUNLIN_TRY(in.expect("@"));
  return FieldMention{DUNLIN_TRY(in.word()), offset};
}

Result<size_t> resolve_field(const Definition& definition, const FieldMention& mention, FieldType type) {
  const auto refusal = [&](std::string_view problem) {
    return QueryScanner::error_at(problem, mention.offset, mention.name);
  };
  const auto place = definition.find(mention.name);
  if (!place) return refusal("Unknown field");
  if (definition.fields[*place].type != type)
    return refusal(fmt::format("Expected a {} field", name_of(type)));
  return *place;
}

Result<QueryNode> parse_range_or_circle(QueryScanner& in, int dialect) {
  const ScoreBound first = DUNLIN_TRY(parse_bound(in));
  if (dialect >= 2 && !first.exclusive && in.take("]"))
    return QueryNode{.kind = QueryNode::Kind::kRange, .range = {first, first}};
  const ScoreBound second = DUNLIN_TRY(parse_bound(in));
  if (in.take("]")) return QueryNode{.kind = QueryNode::Kind::kRange, .range = {first, second}};

  if (first.exclusive || second.exclusive) return in.syntax_error();
  const double radius = DUNLIN_TRY(in.number());
  const std::string unit = DUNLIN_TRY(in.value());
  DUNLIN_TRY(in.expect("]"));
  const geo::Area circle = DUNLIN_TRY(make_circle({first.score, second.score}, radius, unit));
  return QueryNode{.kind = QueryNode::Kind::kCircle, .circle = circle};
}

Result<VectorClause> parse_vector_range(QueryScanner& in, const Definition& definition,
                                        const FieldMention& mention) {
  VectorClause clause;
  clause.field = DUNLIN_TRY(resolve_field(definition, mention, FieldType::kVector));
  clause.radius = DUNLIN_TRY(in.number());
  if (clause.radius < 0)
    return Error::format("{}: negative radius ({}) given in a range query", kBadVectorQuery, clause.radius);
  clause.blob = DUNLIN_TRY(parse_blob(in, definition.fields[clause.field]));
  DUNLIN_TRY(in.expect("]"));
  return clause;
}

Result<VectorClause> parse_nearest(QueryScanner& in, const Definition& definition) {
  if (!in.take_keyword("KNN")) return in.syntax_error();
  const size_t count_offset = in.offset();
  const std::string count_text = DUNLIN_TRY(in.value());
  const auto count = parse_unsigned(count_text);
  if (!count) return QueryScanner::error_at("Syntax error", count_offset + 1, count_text);

  VectorClause clause{.count = std::min<size_t>(*count, kEnd)};
  clause.field = DUNLIN_TRY(resolve_field(definition, DUNLIN_TRY(parse_mention(in)), FieldType::kVector));
  const Field& field = definition.fields[clause.field];
  clause.blob = DUNLIN_TRY(parse_blob(in, field));

  std::vector<Attribute> attributes;
  while (!in.take("]")) {
    const std::string name = in.take_keyword("AS") ? "yield_distance_as" : to_lower(DUNLIN_TRY(in.word()));
    attributes.push_back({name, DUNLIN_TRY(parse_option_value(in))});
    if (attributes.size() > kMaxQueryDepth) return in.syntax_error();
  }
  if (in.take("=>")) {
    DUNLIN_TRY(in.expect("{"));
    const std::vector<Attribute> more = DUNLIN_TRY(parse_attributes(in));
    attributes.insert(attributes.end(), more.begin(), more.end());
  }
  for (const Attribute& attribute : attributes) {
    if (attribute.name == "epsilon")
      return Error::format("{}: EPSILON is for range queries", kBadVectorOption);
    DUNLIN_TRY(apply_attribute(attribute, definition, clause));
  }
  if (clause.distance_name.empty()) clause.distance_name = fmt::format("__{}_score", field.name);
  return clause;
}

Result<std::vector<Attribute>> parse_attributes(QueryScanner& in) {
  std::vector<Attribute> attributes;
  while (!in.take("}")) {
    DUNLIN_TRY(in.expect("$"));
    std::string name = to_lower(DUNLIN_TRY(in.word()));
    DUNLIN_TRY(in.expect(":"));
    attributes.push_back({std::move(name), DUNLIN_TRY(parse_option_value(in))});
    if ((!in.take(";") && !in.is_at("}")) || attributes.size() > kMaxQueryDepth) return in.syntax_error();
  }
  return attributes;
}

Status apply_attribute(const Attribute& attribute, QueryNode& node) {
  if (attribute.name == "weight") {
    const auto weight = parse_double(attribute.value);
    if (!weight || *weight < 0) return invalid_value(attribute);
    node.weight = *weight;
  } else if (attribute.name == "slop") {
    const auto slop = parse_integer(attribute.value);
    if (!slop || *slop < -1) return invalid_value(attribute);
    node.slop.reset();
    if (*slop >= 0) node.slop = static_cast<uint32_t>(std::min<int64_t>(*slop, UINT32_MAX));
  } else if (attribute.name == "inorder") {
    node.is_in_order = DUNLIN_TRY(truth_of(attribute));
  } else if (attribute.name == "phonetic") {
    if (DUNLIN_TRY(truth_of(attribute))) return Error("PHONETIC matching is not supported");
  } else {
    return Error::format("Invalid attribute {}", attribute.name);
  }
  return {};
}

Status apply_attribute(const Attribute& attribute, const Definition& definition, VectorClause& clause) {
  const bool is_graph = definition.fields[clause.field].vector.algorithm == vectors::Algorithm::kHnsw;
  const auto count = parse_unsigned(attribute.value).value_or(0);
  bool is_valid = false;
  if (attribute.name == "yield_distance_as") {
    if (!clause.distance_name.empty())
      return Error::format("Distance field was specified twice for vector query: {} and {}",
                           clause.distance_name, attribute.value);
    if (definition.find(attribute.value))
      return Error::format("Property `{}` already exists in schema", attribute.value);
    clause.distance_name = attribute.value;
    is_valid = !attribute.value.empty();
  } else if (attribute.name == "ef_runtime" && is_graph) {
    clause.ef_runtime = count;
    is_valid = count > 0 && count <= vectors::kMaxEf;
  } else if (attribute.name == "epsilon" && is_graph) {
    clause.epsilon = parse_double(attribute.value).value_or(0);
    is_valid = *clause.epsilon > 0 && std::isfinite(*clause.epsilon);
  } else if (attribute.name == "hybrid_policy") {
    // This and the next choose how Redis applies a filter. Here the size of the filter decides.
    is_valid =
        equals_ignoring_case(attribute.value, "batches") || equals_ignoring_case(attribute.value, "adhoc_bf");
  } else if (attribute.name == "batch_size") {
    is_valid = count > 0;
  } else {
    return Error::format("{}: Invalid option", kBadVectorOption);
  }
  if (!is_valid) return Error::format("{}: Invalid value was given for {}", kBadVectorOption, attribute.name);
  return {};
}

}  // namespace dunlin::search
