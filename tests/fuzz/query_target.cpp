#include "fuzz/query_target.h"

#include <stdexcept>

#include "dunlin/search/matches.h"

namespace dunlin {
namespace {

search::Definition fuzzed_definition() {
  search::Definition definition;
  for (const auto& [name, type] : {std::pair("t", search::FieldType::kText),
                                   {"g", search::FieldType::kTag},
                                   {"n", search::FieldType::kNumeric},
                                   {"at", search::FieldType::kGeo},
                                   {"v", search::FieldType::kVector}}) {
    search::Field field{.name = name, .source = name, .type = type, .indexes_missing = true};
    field.vector.space = {.type = vectors::ElementType::kUint8, .dimension = 2};
    definition.add(field).value();
  }
  return definition;
}

}  // namespace

bool fuzz_query(std::string_view input) {
  static search::Stemmers stemmers;
  search::Index index(fuzzed_definition(), stemmers);
  index.add(
      "a",
      {.fields = {{true, {"walking the salt marsh"}}, {true, {"x,y"}}, {true, {}, {5}}, {}, {true, {"aa"}}}});
  index.add("b",
            {.fields = {{true, {"sea salt"}}, {}, {true, {}, {7}}, {true, {"0,0"}, {1e15}}, {true, {"zz"}}}});

  bool is_accepted = false;
  for (const int dialect : {1, 2}) {
    const auto query = search::parse_query(input, index.definition(),
                                           {.dialect = dialect, .parameters = {{"q", "ab"}, {"k", "1"}}});
    if (!query) continue;
    is_accepted = true;
    const search::MatchOptions options{.scorer =
                                           dialect == 1 ? search::Scorer::kTfIdf : search::Scorer::kBm25Std};
    search::Watchdog watchdog;
    auto matches = search::Matches::find(*query, index, options, watchdog);
    if (explain(*query, index, options).empty()) throw std::logic_error("a query has no explanation");
    for (search::DocId last = 0; matches && matches->next(); last = matches->doc()) {
      if (matches->doc() <= last || matches->doc() > 2 || !(matches->score() >= 0))
        throw std::logic_error("a match is out of order, unknown or without a score");
    }
  }
  return is_accepted;
}

Words query_seeds() {
  return {"(walks|\"sea salt\"|%slt%|*al*)=>{$weight:2;$slop:1} ~mar* -@t:w's?a'",
          "@g:{x|y\\ z|$q} @n:[(1 +inf] | @n>=$k | @at:[0 0 5 km] | ismissing(@g)",
          "(@v:[VECTOR_RANGE 9 $q]=>{$yield_distance_as:r})=>[KNN $k @v $q AS d]"};
}

}  // namespace dunlin
