#include "differential/family.h"

#include <stdexcept>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "support/paths.h"

namespace dunlin {
namespace {

constexpr std::string_view kInclude = "include ";

bool chance(Random& random, unsigned percent) { return random.below(100) < percent; }

/// Mostly a few, and now and then enough to cross the default encoding thresholds.
size_t repetitions(Random& random) {
  if (!chance(random, 8)) return 1 + random.below(3);
  return 1 + random.below(chance(random, 10) ? 600 : 30);
}

/// Replaces each `{low..high}` with a number, and each `{x*low..high}` with that many of the character x.
std::string fill_in(std::string text, Random& random) {
  for (size_t dots = 0;
       (dots = text.find("..")) != std::string::npos && text.rfind('{', dots) != std::string::npos;) {
    const size_t open = text.rfind('{', dots);
    const size_t close = text.find('}', dots);
    const bool is_run = text[open + 2] == '*';
    const size_t low_at = open + (is_run ? 3 : 1);
    const int64_t low = std::stoll(text.substr(low_at, dots - low_at));
    const int64_t drawn =
        low + static_cast<int64_t>(random.below(std::stoll(text.substr(dots + 2)) - low + 1));
    text.replace(open, close + 1 - open, is_run ? std::string(drawn, text[open + 1]) : std::to_string(drawn));
  }
  return text;
}

}  // namespace

Family::Family(const std::string& name, bool reference_is_old) {
  read("common", reference_is_old);
  read(name, reference_is_old);
}

void Family::read(const std::string& name, bool reference_is_old) {
  const std::string text = read_text(source_path("tests/differential/families/" + name + ".txt"));
  for (const std::string_view line : split(text, '\n')) {
    if (trim(line).empty() || line.starts_with('#')) continue;
    if (line.starts_with(kInclude)) {
      read(std::string(line.substr(kInclude.size())), reference_is_old);
    } else if (const size_t equals = line.find(" = "); equals != std::string_view::npos) {
      pools_[std::string(trim(line.substr(0, equals)))] = words_of(line.substr(equals + 3));
    } else if (const size_t colon = line.find(": "); colon != std::string_view::npos) {
      add_pattern(line.substr(0, colon), line.substr(colon + 2), reference_is_old);
    } else {
      add_pattern("", line, reference_is_old);
    }
  }
}

void Family::add_pattern(std::string_view labels, std::string_view text, bool reference_is_old) {
  const std::map<std::string, Agreement> agreements = {{"unordered", Agreement::kUnordered},
                                                       {"pairs", Agreement::kUnorderedPairs},
                                                       {"shape", Agreement::kSameShape},
                                                       {"near", Agreement::kNear},
                                                       {"outcome", Agreement::kSameOutcome}};
  Pattern pattern;
  size_t weight = 1;
  for (const std::string& label : words_of(labels)) {
    if (label == "new") {
      if (reference_is_old) return;
    } else if (label == "intact") {
      pattern.mutable_words = false;
    } else if (label.starts_with('x')) {
      weight = std::stoul(label.substr(1));
    } else {
      pattern.agreement = agreements.at(label);
    }
  }
  for (const std::string_view request : split(text, ';')) pattern.requests.push_back(parse_syntax(request));
  patterns_.insert(patterns_.end(), weight, pattern);
}

void Family::draw(Random& random, std::vector<Probe>& probes) const {
  const Pattern& pattern = patterns_[random.below(patterns_.size())];
  Words first;
  for (const auto& request : pattern.requests) {
    Words words;
    for (const SyntaxNode& node : request) expand(node, random, first, words);
    if (first.empty()) {
      first = words;
      if (pattern.mutable_words && chance(random, 6)) mutate(words, random);
    }
    probes.push_back({std::move(words), pattern.agreement});
  }
}

void Family::expand(const SyntaxNode& node, Random& random, const Words& first_request, Words& words) const {
  if (node.optional && chance(random, 55)) return;
  const size_t count = node.repeats ? repetitions(random) : 1;
  for (size_t i = 0; i < count; ++i) {
    if (!node.token.empty() && (i == 0 || node.token_repeats))
      words.push_back(chance(random, 10) ? to_lower(node.token) : node.token);
    if (node.kind == SyntaxNode::Kind::kChoice) {
      expand(node.children[random.below(node.children.size())], random, first_request, words);
    } else if (node.kind == SyntaxNode::Kind::kSequence) {
      for (const SyntaxNode& child : node.children) expand(child, random, first_request, words);
    } else if (node.kind == SyntaxNode::Kind::kValue && node.name.starts_with("same")) {
      words.push_back(first_request.at(std::stoul(node.name.substr(4))));
    } else if (node.kind == SyntaxNode::Kind::kValue) {
      words.push_back(from_pool(node.name == "key" && chance(random, 5) ? "anykey" : node.name, random));
    }
  }
}

std::string Family::from_pool(const std::string& pool, Random& random) const {
  const auto found = pools_.find(pool);
  if (found == pools_.end()) throw std::runtime_error("no pool is named " + pool);
  return fill_in(found->second[random.below(found->second.size())], random);
}

/// No word moves to another place, where a small number could become a deadline that passes during the test.
void Family::mutate(Words& words, Random& random) const {
  const size_t at = 1 + random.below(words.size());
  if (at == words.size()) {
    words.push_back(from_pool("junk", random));
  } else if (chance(random, 30)) {
    words.resize(at);
  } else {
    words[at] = from_pool("junk", random);
  }
}

}  // namespace dunlin
