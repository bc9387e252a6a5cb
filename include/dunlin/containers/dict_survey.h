#pragma once

#include <algorithm>
#include <vector>

#include "dunlin/containers/dict.h"

namespace dunlin {

/// How the nodes of one of a Dict's tables are spread. A node's home is the bucket that its hash names.
struct TableSurvey {
  size_t buckets = 0;
  size_t nodes = 0;
  size_t homes = 0;
  size_t most_at_one_home = 0;
};

/// One for each table in use, the older first. It hashes every key.
template <class Node, class Deleter>
std::vector<TableSurvey> survey_tables(const Dict<Node, Deleter>& dict) {
  std::vector<TableSurvey> surveys;
  for (const DictTable* table : dict.tables()) {
    if (!table->exists()) continue;
    TableSurvey& survey = surveys.emplace_back(TableSurvey{.buckets = table->bucket_count()});
    std::vector<size_t> at_home(survey.buckets);
    dict.for_each_of(*table, [&](const Node& node) {
      const size_t count = ++at_home[table->index_of(hash_bytes(node.key()))];
      ++survey.nodes;
      if (count == 1) ++survey.homes;
      survey.most_at_one_home = std::max(survey.most_at_one_home, count);
    });
  }
  return surveys;
}

}  // namespace dunlin
