// The query language, by recursive descent. From dialect 2 on, "|" binds loosest, and a "-", a "~" or a field
// applies to the one part after it. In dialect 1 a run of plain words is one part, "|" binds tighter than the
// space between parts, a field reaches over a "|", and a "-" or a "~" over nearly all that follows it.

#include <algorithm>
#include <limits>

#include "dunlin/base/function_ref.h"
#include "dunlin/search/patterns.h"
#include "dunlin/search/query_clauses.h"
#include "dunlin/search/words.h"

namespace dunlin::search {
namespace {

using NodeKind = QueryNode::Kind;

constexpr ErrorText kEmptyNotIndexed{
    "Use `INDEXEMPTY` in field creation in order to index and query for empty strings"};

QueryNode group_of(NodeKind kind, std::vector<QueryNode> parts) {
  QueryNode group{.kind = kind};
  for (QueryNode& part : parts) {
    if (part.kind == kind && part.weight == 1 && !part.slop && !part.is_in_order) {
      std::ranges::move(part.children, std::back_inserter(group.children));
    } else if (part.kind != NodeKind::kVoid) {
      group.children.push_back(std::move(part));
    }
  }
  if (group.children.size() > 1) return group;
  return group.children.empty() ? QueryNode() : std::move(group.children[0]);
}

QueryNode wrapped_in(NodeKind kind, QueryNode part) {
  if (part.kind == NodeKind::kVoid) return part;
  QueryNode node{.kind = kind};
  node.children.push_back(std::move(part));
  return node;
}

size_t character_count(std::string_view text) {
  return std::ranges::count_if(text, [](char c) { return (static_cast<uint8_t>(c) & 0xc0) != 0x80; });
}

Result<QueryNode> pattern_node(NodeKind kind, std::string text) {
  if (text.size() > kMaxPatternSize)
    return Error::format("A pattern or fuzzy term is too long: the limit is {} bytes", kMaxPatternSize);
  return QueryNode{.kind = kind, .text = std::move(text)};
}

class QueryParser {
 public:
  QueryParser(std::string_view text, const Definition& definition, const QuerySyntax& syntax)
      : in_(text, syntax), definition_(definition), syntax_(syntax), text_fields_(syntax.text_fields) {}

  Result<Query> run() && {
    if (in_.peek() != '\0') query_.root = DUNLIN_TRY(expression());
    if (!is_first_dialect() && in_.take("=>")) {
      DUNLIN_TRY(in_.expect("["));
      query_.nearest = DUNLIN_TRY(parse_nearest(in_, definition_));
    }
    if (in_.peek() != '\0') return in_.syntax_error();
    return std::move(query_);
  }

 private:
  using Rule = Result<QueryNode> (QueryParser::*)();

  bool is_first_dialect() const { return syntax_.dialect == 1; }

  Status count_part() {
    if (++part_count_ <= kMaxQueryParts) return {};
    return Error::format("The query is too large: the limit is {} parts", kMaxQueryParts);
  }

  Result<QueryNode> expression() {
    return is_first_dialect() ? sequence(&QueryParser::alternative_parts) : alternatives(&QueryParser::parts);
  }
  Result<QueryNode> parts() { return sequence(&QueryParser::part); }
  Result<QueryNode> alternative_parts() { return alternatives(&QueryParser::part); }

  /// One or more of `rule`, up to a sign that ends it or is among `stops`.
  Result<QueryNode> sequence(Rule rule, std::string_view stops = "") {
    std::vector<QueryNode> all;
    do {
      all.push_back(DUNLIN_TRY((this->*rule)()));
    } while (in_.peek() != '\0' && !std::string_view(")|=").contains(in_.peek()) &&
             !stops.contains(in_.peek()));
    return group_of(NodeKind::kAnd, std::move(all));
  }

  Result<QueryNode> alternatives(Rule rule) {
    std::vector<QueryNode> all;
    do {
      all.push_back(DUNLIN_TRY((this->*rule)()));
    } while (in_.take("|"));
    return group_of(NodeKind::kOr, std::move(all));
  }

  Result<QueryNode> part() {
    DUNLIN_TRY(count_part());
    if (++depth_ > kMaxQueryDepth)
      return Error::format("The query is nested too deeply at offset {}: the limit is {} levels",
                           in_.offset(), kMaxQueryDepth);
    QueryNode node = DUNLIN_TRY(bare_part());
    --depth_;
    while (take_attributes_start()) {
      for (const Attribute& attribute : DUNLIN_TRY(parse_attributes(in_))) {
        DUNLIN_TRY(node.kind == NodeKind::kVectorRange && attribute.name != "weight"
                       ? apply_attribute(attribute, definition_, query_.vector_ranges[node.vector_range])
                       : apply_attribute(attribute, node));
      }
    }
    return node;
  }

  bool take_attributes_start() {
    const size_t start = in_.offset();
    if (in_.take("=>") && in_.take("{")) return true;
    in_.rewind(start);
    return false;
  }

  Result<QueryNode> bare_part() {
    if (in_.take("-")) return wrapped_in(NodeKind::kNot, DUNLIN_TRY(operand("-~\"")));
    if (in_.take("~")) return wrapped_in(NodeKind::kOptional, DUNLIN_TRY(operand("~")));
    if (in_.take("(")) {
      QueryNode inner = DUNLIN_TRY(expression());
      DUNLIN_TRY(in_.expect(")"));
      return inner;
    }
    if (in_.peek() == '@') return field_part();
    if (in_.peek() == '"' || in_.peek() == '\'') return phrase();
    if (const size_t start = in_.offset(); !is_first_dialect() && in_.take_keyword("ismissing")) {
      if (in_.take("(") && in_.peek() == '@') return missing();
      in_.rewind(start);
    }
    return is_first_dialect() && is_at_plain_word() ? plain_words() : text_term();
  }

  /// What a "-" or a "~" applies to.
  Result<QueryNode> operand(std::string_view first_dialect_stops) {
    return is_first_dialect() ? sequence(&QueryParser::alternative_parts, first_dialect_stops) : part();
  }

  bool is_at_plain_word() {
    if (!in_.is_at_word()) return false;
    const size_t start = in_.offset();
    const bool is_plain = in_.word() && !in_.take_adjacent('*');
    in_.rewind(start);
    return is_plain;
  }

  Result<QueryNode> plain_words() {
    std::vector<QueryNode> words;
    while (is_at_plain_word()) {
      DUNLIN_TRY(count_part());
      words.push_back(DUNLIN_TRY(text_term()));
    }
    return group_of(NodeKind::kAnd, std::move(words));
  }

  Result<QueryNode> text_term() {
    const bool is_parameter = in_.is_at_parameter();
    const auto fold = [](std::string_view word) { return folded(word); };
    QueryNode node = DUNLIN_TRY(in_.peek() == '%' ? fuzzy_term() : term(fold));
    if (node.kind == NodeKind::kWord && node.text.empty()) return empty_text();
    if (node.kind == NodeKind::kWord && !is_parameter && is_dropped(node.text)) return QueryNode();
    node.text_fields = text_fields_;
    return node;
  }

  bool is_dropped(std::string_view word) const {
    return syntax_.drops_stop_words && definition_.is_stop_word(word);
  }

  /// `word`, `word*`, `*word`, `*word*`, `w'pattern'` or `*`.
  Result<QueryNode> term(FunctionRef<std::string(std::string_view)> normalized) {
    if (is_at_wildcard()) {
      in_.take_adjacent('w');
      return pattern_node(NodeKind::kWildcard, normalized(DUNLIN_TRY(in_.resolve(DUNLIN_TRY(in_.quoted())))));
    }
    const bool is_open_before = in_.take("*");
    if (is_open_before && !in_.is_adjacent_value()) return QueryNode{.kind = NodeKind::kEverything};
    return with_affixes(is_open_before, normalized(DUNLIN_TRY(in_.value())));
  }

  bool is_at_wildcard() { return !is_first_dialect() && in_.is_at("w'"); }

  Result<QueryNode> with_affixes(bool is_open_before, std::string text) {
    const bool is_open_after = in_.take_adjacent('*');
    if (!is_open_before && !is_open_after) return QueryNode{.kind = NodeKind::kWord, .text = std::move(text)};
    QueryNode node =
        DUNLIN_TRY(pattern_node(NodeKind::kWildcard, (is_open_before ? "*" : "") + Wildcard::escape(text) +
                                                         (is_open_after ? "*" : "")));
    node.affix_length = character_count(text);
    return node;
  }

  Result<QueryNode> fuzzy_term() {
    constexpr uint32_t kMaxEdits = 3;
    uint32_t edits = 0;
    while (edits < kMaxEdits && in_.take("%")) ++edits;
    QueryNode node = DUNLIN_TRY(pattern_node(NodeKind::kFuzzy, folded(DUNLIN_TRY(in_.value()))));
    for (; node.max_edits < edits; ++node.max_edits) DUNLIN_TRY(in_.expect("%"));
    return node;
  }

  Result<QueryNode> phrase() {
    const std::string_view text = DUNLIN_TRY(in_.quoted());
    if (text.empty()) return is_first_dialect() ? in_.syntax_error() : empty_text();
    std::vector<QueryNode> words;
    for (Tokenizer tokens(text); tokens.next();) {
      DUNLIN_TRY(count_part());
      if (is_dropped(tokens.word())) continue;
      words.push_back({.kind = NodeKind::kWord,
                       .text = std::string(tokens.word()),
                       .text_fields = text_fields_,
                       .is_verbatim = true});
    }
    QueryNode node = group_of(NodeKind::kAnd, std::move(words));
    if (node.kind == NodeKind::kAnd) {
      node.slop = 0;
      node.is_in_order = true;
    }
    return node;
  }

  Result<QueryNode> empty_text() const {
    if (std::ranges::none_of(definition_.fields, [this](const Field& field) {
          return field.type == FieldType::kText && field.indexes_empty && text_fields_[field.text_place];
        }))
      return kEmptyNotIndexed;
    return QueryNode{.kind = NodeKind::kWord, .text_fields = text_fields_};
  }

  Result<QueryNode> missing() {
    const FieldMention mention = DUNLIN_TRY(parse_mention(in_));
    DUNLIN_TRY(in_.expect(")"));
    const auto field = definition_.find(mention.name);
    if (!field) return QueryScanner::error_at("Unknown field", mention.offset, mention.name);
    if (!definition_.fields[*field].indexes_missing)
      return Error::format("'ismissing' requires defining the field '{}' with 'INDEXMISSING'", mention.name);
    return QueryNode{.kind = NodeKind::kMissing, .field = *field};
  }

  /// Dialect 1 takes a field that is unknown, or of another type, for one in which nothing matches.
  Result<std::optional<size_t>> field_of(const FieldMention& mention, FieldType type) const {
    const Result<size_t> field = resolve_field(definition_, mention, type);
    if (!field && !is_first_dialect()) return field.error();
    return field ? std::optional(*field) : std::nullopt;
  }

  Result<QueryNode> field_part() {
    const FieldMention mention = DUNLIN_TRY(parse_mention(in_));
    if (!is_first_dialect()) {
      for (const std::string_view sign : {"==", "!=", "<=", ">=", "<", ">"}) {
        if (in_.take_operator(sign)) return comparison(mention, sign);
      }
    }
    std::vector<FieldMention> mentions = {mention};
    while (in_.take("|")) {
      DUNLIN_TRY(count_part());
      mentions.push_back({DUNLIN_TRY(in_.word()), mention.offset});
    }
    DUNLIN_TRY(in_.expect(":"));
    if (mentions.size() == 1 && in_.take("{")) return tags(mention);
    if (mentions.size() == 1 && in_.take("[")) return bracketed(mention);

    TextFields named;
    for (const FieldMention& each : mentions) {
      if (const auto field = DUNLIN_TRY(field_of(each, FieldType::kText)))
        named.set(definition_.fields[*field].text_place);
    }
    const TextFields outer = std::exchange(text_fields_, text_fields_ & named);
    Result<QueryNode> inner = is_first_dialect() ? alternative_parts() : part();
    text_fields_ = outer;
    return inner;
  }

  Result<QueryNode> comparison(const FieldMention& mention, std::string_view sign) {
    constexpr double kInfinity = std::numeric_limits<double>::infinity();
    QueryNode node{.kind = NodeKind::kRange};
    node.field = DUNLIN_TRY(resolve_field(definition_, mention, FieldType::kNumeric));
    const ScoreBound bound{DUNLIN_TRY(in_.number()), sign.size() == 1};
    node.range = {sign[0] == '<' ? ScoreBound{-kInfinity} : bound,
                  sign[0] == '>' ? ScoreBound{kInfinity} : bound};
    return sign == "!=" ? wrapped_in(NodeKind::kNot, std::move(node)) : node;
  }

  Result<QueryNode> bracketed(const FieldMention& mention) {
    if (!is_first_dialect() && in_.take_keyword("VECTOR_RANGE")) {
      query_.vector_ranges.push_back(DUNLIN_TRY(parse_vector_range(in_, definition_, mention)));
      return QueryNode{.kind = NodeKind::kVectorRange, .vector_range = query_.vector_ranges.size() - 1};
    }
    for (const std::string_view relation : {"WITHIN", "CONTAINS", "INTERSECTS", "DISJOINT"}) {
      if (in_.take_keyword(relation))
        return Error::format("GEOSHAPE queries ({}) are not supported", relation);
    }
    QueryNode node = DUNLIN_TRY(parse_range_or_circle(in_, syntax_.dialect));
    const bool is_range = node.kind == NodeKind::kRange;
    const auto field = DUNLIN_TRY(field_of(mention, is_range ? FieldType::kNumeric : FieldType::kGeo));
    if (!field) return QueryNode{.kind = NodeKind::kNothing};
    if (node.range.min.score > node.range.max.score) {
      return Error::format("Invalid numeric range (min > max): @{}:[{:f} {:f}]", mention.name,
                           node.range.min.score, node.range.max.score);
    }
    node.field = *field;
    return node;
  }

  Result<QueryNode> tags(const FieldMention& mention) {
    const auto place = DUNLIN_TRY(field_of(mention, FieldType::kTag));
    const Field unknown;
    QueryNode node{.kind = place ? NodeKind::kTags : NodeKind::kNothing, .field = place.value_or(0)};
    do {
      DUNLIN_TRY(count_part());
      node.children.push_back(DUNLIN_TRY(tag(place ? definition_.fields[*place] : unknown)));
    } while (in_.take("|"));
    DUNLIN_TRY(in_.expect("}"));
    return node;
  }

  Result<QueryNode> tag(const Field& field) {
    const auto normalized = [&field](std::string_view text) {
      return field.is_case_sensitive ? std::string(text) : lowercased(text);
    };
    if (is_at_wildcard()) return term(normalized);
    const bool is_open_before = in_.take("*");
    const std::string text = DUNLIN_TRY(tag_text());
    if (text.empty() && !field.indexes_empty) return kEmptyNotIndexed;
    return with_affixes(is_open_before, normalized(text));
  }

  /// A quoted text, or words that stand for themselves with one space between each two.
  Result<std::string> tag_text() {
    if (in_.peek() == '"' || in_.peek() == '\'') return unescape(DUNLIN_TRY(in_.quoted()));
    std::string text;
    do {
      if (!text.empty()) text += ' ';
      if (in_.is_at_negative_number() && in_.take("-")) text += '-';
      text += DUNLIN_TRY(in_.value());
      DUNLIN_TRY(count_part());
    } while (in_.is_at_value() || in_.is_at_negative_number());
    return text;
  }

  QueryScanner in_;
  const Definition& definition_;
  const QuerySyntax& syntax_;
  Query query_;
  TextFields text_fields_;
  size_t depth_ = 0;
  size_t part_count_ = 0;
};

}  // namespace

Result<Query> parse_query(std::string_view text, const Definition& definition, const QuerySyntax& syntax) {
  constexpr size_t kMaxQuerySize = size_t{4} << 20;
  if (text.size() > kMaxQuerySize)
    return Error::format("The query is too large: the limit is {} bytes", kMaxQuerySize);
  return QueryParser(text, definition, syntax).run();
}

}  // namespace dunlin::search
