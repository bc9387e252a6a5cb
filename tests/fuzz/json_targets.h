#pragma once

#include <stdexcept>
#include <string>

#include "dunlin/json/document.h"
#include "dunlin/json/matches.h"
#include "dunlin/json/merge.h"
#include "dunlin/json/parse.h"
#include "dunlin/json/print.h"

namespace dunlin::json {

/// Storing, printing and parsing again must give the same value.
inline void check_round_trip(Value flat) {
  Buffer again;
  const Document document(flat);
  const auto reread = parse_text(to_text(document.root()), again);
  if (!reread || *reread != flat) throw std::logic_error("what is printed reads back the same");
}

template <Result<Value> (*kParse)(std::string_view, Buffer&)>
bool fuzz_value(std::string_view input) {
  Buffer flat;
  const auto value = kParse(input, flat);
  if (!value) return false;
  check_round_trip(*value);
  Document patched(*value);
  merge(patched, Location(), *value);
  return true;
}

/// The input is a path, which is tried on a document with packed and large parts.
inline bool fuzz_path(std::string_view input) {
  const auto path = Path::parse(input);
  if (!path) return false;
  Buffer flat;
  const std::string text = R"({"a":[1,2.5,{"a":null,"b":[true,"^x"]}],"b":{"a":[0,")" +
                           std::string(kMaxPacked + 1, 'x') + R"(",[]]}})";
  Document document(parse_text(text, flat).value());
  Matches matches;
  if (!matches.find(*path, document.root())) return false;
  for (const auto& match : matches) {
    if (document.at(matches.location_of(match)).address() != match.value.address())
      throw std::logic_error("a location leads to its match");
  }
  matches.keep_outermost();
  for (const auto& match : matches) {
    if (!path->is_root()) document.erase(matches.location_of(match));
  }
  Buffer rest;
  check_round_trip(parse_text(to_text(document.root()), rest).value());
  return true;
}

}  // namespace dunlin::json
