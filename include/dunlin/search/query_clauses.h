#pragma once

#include "dunlin/search/query_scanner.h"

/// The parts of the query language that hold no other parts. Each function starts after the opening bracket.
namespace dunlin::search {

/// A field as a query names it.
struct FieldMention {
  std::string name;
  size_t offset = 0;
};

/// Reads "@name".
Result<FieldMention> parse_mention(QueryScanner& in);
/// The place of the field, if it has that type.
Result<size_t> resolve_field(const Definition& definition, const FieldMention& mention, FieldType type);

/// `low high]`, `value]` or `longitude latitude radius unit]`. It leaves the node's field unset.
Result<QueryNode> parse_range_or_circle(QueryScanner& in, int dialect);
/// `radius $blob]`, after VECTOR_RANGE.
Result<VectorClause> parse_vector_range(QueryScanner& in, const Definition& definition,
                                        const FieldMention& mention);
/// `KNN count @field $blob [name value ...] [AS name]]`, with any attributes after it.
Result<VectorClause> parse_nearest(QueryScanner& in, const Definition& definition);

struct Attribute {
  /// In lower case, without its "$".
  std::string name;
  std::string value;
};
/// `$name: value; ...}`.
Result<std::vector<Attribute>> parse_attributes(QueryScanner& in);
Status apply_attribute(const Attribute& attribute, QueryNode& node);
Status apply_attribute(const Attribute& attribute, const Definition& definition, VectorClause& clause);

}  // namespace dunlin::search
