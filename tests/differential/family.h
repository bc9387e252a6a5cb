#pragma once

#include <map>
#include <string>
#include <vector>

#include "dunlin/admin/syntax.h"
#include "dunlin/base/random.h"
#include "support/resp_value.h"

namespace dunlin {

/// How two replies must agree.
enum class Agreement { kExact, kUnordered, kUnorderedPairs, kSameShape, kNear, kSameOutcome };

struct Probe {
  Words words;
  Agreement agreement = Agreement::kExact;
};

/// Draws random requests from the patterns of a file in families/; README.md there has the format.
class Family {
 public:
  /// By the file's name without its ending. It includes the pools and patterns of common.txt.
  Family(const std::string& name, bool reference_is_old);

  /// Adds one request, and any that must follow it.
  void draw(Random& random, std::vector<Probe>& probes) const;

 private:
  struct Pattern {
    std::vector<std::vector<SyntaxNode>> requests;
    Agreement agreement = Agreement::kExact;
    bool mutable_words = true;
  };

  void read(const std::string& name, bool reference_is_old);
  void add_pattern(std::string_view labels, std::string_view text, bool reference_is_old);
  void expand(const SyntaxNode& node, Random& random, const Words& first_request, Words& words) const;
  std::string from_pool(const std::string& pool, Random& random) const;
  void mutate(Words& words, Random& random) const;

  std::map<std::string, Words> pools_;
  std::vector<Pattern> patterns_;
};

}  // namespace dunlin
