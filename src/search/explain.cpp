#include <fmt/format.h>

#include "dunlin/search/matches.h"

namespace dunlin::search {
namespace {

class Explainer {
 public:
  using Kind = QueryNode::Kind;

  Explainer(const Query& query, const Index& index, const MatchOptions& options)
      : query_(query), index_(index), options_(options) {}

  std::string run() && {
    if (!query_.nearest) {
      add(query_.root);
      return std::move(text_);
    }
    open("VECTOR");
    if (query_.root.kind != Kind::kEverything) add(query_.root);
    --depth_;
    line(fmt::format("}} => {{K={} nearest vectors in @{}, yields distance as `{}`}}", query_.nearest->count,
                     field_name(query_.nearest->field), query_.nearest->distance_name));
    return std::move(text_);
  }

 private:
  void line(std::string_view text) { text_.append(2 * depth_, ' ').append(text).push_back('\n'); }
  void open(std::string_view title) {
    line(fmt::format("{} {{", title));
    ++depth_;
  }
  void close(std::string_view attributes) {
    --depth_;
    line(fmt::format("}}{}", attributes));
  }
  const std::string& field_name(size_t field) const { return index_.definition().fields[field].name; }

  /// "@title|body:", if the node is limited to those.
  std::string scope_of(const QueryNode& node) const {
    if (node.text_fields.all()) return "";
    std::string scope;
    for (const Field& field : index_.definition().fields) {
      if (field.type == FieldType::kText && node.text_fields[field.text_place])
        scope += (scope.empty() ? "@" : "|") + field.name;
    }
    return (scope.empty() ? "@NULL" : scope) + ":";
  }

  static std::string attributes_of(const QueryNode& node) {
    std::string listed;
    if (node.weight != 1) listed += fmt::format(" $weight: {};", node.weight);
    if (node.slop) listed += fmt::format(" $slop: {};", *node.slop);
    if (node.slop || node.is_in_order) listed += fmt::format(" $inorder: {};", node.is_in_order);
    return listed.empty() ? "" : " => {" + listed + " }";
  }

  void add(const QueryNode& node) {
    switch (node.kind) {
      case Kind::kWord:
        add_word(node);
        break;
      case Kind::kTags:
        open("TAG:@" + field_name(node.field));
        for (const QueryNode& tag : node.children)
          line(tag.kind == Kind::kWord ? tag.text : fmt::format("WILDCARD{{{}}}", tag.text));
        close(attributes_of(node));
        break;
      case Kind::kAnd:
        add_group("INTERSECT", node);
        break;
      case Kind::kOr:
        add_group("UNION", node);
        break;
      case Kind::kNot:
        add_group("NOT", node);
        break;
      case Kind::kOptional:
        add_group("OPTIONAL", node);
        break;
      default:
        line(describe_leaf(node) + attributes_of(node));
        break;
    }
  }

  void add_group(std::string_view title, const QueryNode& node) {
    open(title);
    for (const QueryNode& child : node.children) add(child);
    close(attributes_of(node));
  }

  void add_word(const QueryNode& node) {
    const std::string scope = scope_of(node);
    const std::vector<SoughtTerm> terms = expand_word(node, index_, options_);
    if (terms.size() == 1) {
      line(scope + node.text + attributes_of(node));
      return;
    }
    open(scope + "UNION");
    line(scope + node.text);
    constexpr std::array<std::string_view, 3> kMarks = {"", "+", "~"};
    for (const SoughtTerm& term : std::span(terms).subspan(1))
      line(fmt::format("{}{}{}(expanded)", scope, kMarks[static_cast<size_t>(term.kind)], term.text));
    close(attributes_of(node));
  }

  std::string describe_leaf(const QueryNode& node) const {
    switch (node.kind) {
      case Kind::kEverything:
        return "<WILDCARD>";
      case Kind::kWildcard:
        return fmt::format("{}{}{{{}}}", scope_of(node), node.affix_length ? "PREFIX" : "WILDCARD",
                           node.text);
      case Kind::kFuzzy:
        return fmt::format("{}FUZZY{{{}}}", scope_of(node), node.text);
      case Kind::kRange:
        return fmt::format("NUMERIC {{{:f} {} @{} {} {:f}}}", node.range.min.score,
                           node.range.min.exclusive ? "<" : "<=", field_name(node.field),
                           node.range.max.exclusive ? "<" : "<=", node.range.max.score);
      case Kind::kCircle:
        return fmt::format("GEO {}:{{{:f},{:f} --> {:f} m}}", field_name(node.field),
                           node.circle.middle.longitude, node.circle.middle.latitude,
                           node.circle.half_width * node.circle.meters_per_unit);
      case Kind::kMissing:
        return fmt::format("ISMISSING{{{}}}", field_name(node.field));
      case Kind::kVectorRange: {
        const VectorClause& clause = query_.vector_ranges[node.vector_range];
        return fmt::format("VECTOR {{Vectors that are within {} distance radius in @{}}}", clause.radius,
                           field_name(clause.field));
      }
      default:
        return "<empty>";
    }
  }

  const Query& query_;
  const Index& index_;
  const MatchOptions& options_;
  std::string text_;
  size_t depth_ = 0;
};

}  // namespace

std::string explain(const Query& query, const Index& index, const MatchOptions& options) {
  return Explainer(query, index, options).run();
}

}  // namespace dunlin::search
