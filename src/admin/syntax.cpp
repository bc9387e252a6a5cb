#include "dunlin/admin/syntax.h"

#include <algorithm>

#include "dunlin/base/text.h"

namespace dunlin {
namespace {

using Kind = SyntaxNode::Kind;
using Nodes = std::vector<SyntaxNode>;

SyntaxNode parse_choice(std::string_view& rest);

SyntaxNode word_node(std::string_view word) {
  const bool is_keyword = word == to_upper(word);
  return {.kind = is_keyword ? Kind::kKeyword : Kind::kValue,
          .name = to_lower(word),
          .token = std::string(is_keyword ? word : "")};
}

bool is_plain_keyword(const SyntaxNode& node) { return node.kind == Kind::kKeyword && !node.optional; }

/// A sequence as one node. A leading keyword becomes the token of what follows it.
SyntaxNode joined(Nodes nodes) {
  if (nodes.size() == 1) return std::move(nodes[0]);
  SyntaxNode node{.kind = Kind::kSequence, .name = nodes.empty() ? "" : nodes[0].name};
  if (nodes.size() > 1 && is_plain_keyword(nodes[0]) && !nodes[1].optional && nodes[1].token.empty()) {
    std::string token = std::move(nodes[0].token);
    nodes.erase(nodes.begin());
    node = joined(std::move(nodes));
    node.token = std::move(token);
  } else {
    node.children = std::move(nodes);
  }
  return node;
}

/// Folds `x [x ...]` into one repeating node. False if `nodes` does not end with what `repeated` repeats.
bool fold_repetition(Nodes& nodes, const SyntaxNode& repeated) {
  SyntaxNode once = repeated;
  once.optional = once.repeats = once.token_repeats = false;
  for (auto first = nodes.end(); first != nodes.begin();) {
    if (joined({--first, nodes.end()}) != once) continue;
    nodes.erase(first, nodes.end());
    nodes.push_back(repeated);
    nodes.back().optional = false;
    return true;
  }
  return false;
}

/// Up to the next '|' or closing bracket.
Nodes parse_sequence(std::string_view& rest) {
  Nodes nodes;
  while (!(rest = trim(rest)).empty() && !std::string_view("|]>").contains(rest[0])) {
    if (rest[0] == '[' || rest[0] == '<') {
      const bool optional = rest[0] == '[';
      rest.remove_prefix(1);
      SyntaxNode group = parse_choice(rest);
      rest.remove_prefix(std::min<size_t>(rest.size(), 1));
      group.optional |= optional;
      if (!group.repeats || !fold_repetition(nodes, group)) nodes.push_back(std::move(group));
      continue;
    }
    const std::string_view word = rest.substr(0, rest.find_first_of(" |[]<>"));
    rest.remove_prefix(word.size());
    if (word != "...") {
      nodes.push_back(word_node(word));
      continue;
    }
    nodes = {joined(std::move(nodes))};
    nodes[0].repeats = true;
    nodes[0].token_repeats = !nodes[0].token.empty();
  }
  return nodes;
}

SyntaxNode parse_choice(std::string_view& rest) {
  Nodes alternatives = {joined(parse_sequence(rest))};
  while (rest.starts_with('|')) {
    rest.remove_prefix(1);
    alternatives.push_back(joined(parse_sequence(rest)));
  }
  if (alternatives.size() == 1) return std::move(alternatives[0]);
  std::string name = alternatives[0].name + "-or-" + alternatives[1].name;
  return {.kind = Kind::kChoice, .name = std::move(name), .children = std::move(alternatives)};
}

}  // namespace

std::vector<SyntaxNode> parse_syntax(std::string_view syntax) { return parse_sequence(syntax); }

}  // namespace dunlin
