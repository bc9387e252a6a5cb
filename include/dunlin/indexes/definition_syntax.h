#pragma once

#include <string>
#include <vector>

#include "dunlin/indexes/words_reader.h"
#include "dunlin/search/definition.h"

namespace dunlin::indexes {

/// The arguments of FT.CREATE, from the name on.
Result<search::Definition> parse_definition(WordsReader& in);
/// Adds the fields that follow SCHEMA or SCHEMA ADD.
Status parse_fields(WordsReader& in, search::Definition& definition);
/// Refuses a language that cannot be stemmed here.
Result<search::Language> parse_supported_language(std::string_view name);

/// The arguments of an FT.CREATE that gives this definition, apart from its synonyms.
std::vector<std::string> words_of(const search::Definition& definition);
/// The options of a field that take no value, in the order of FT.INFO.
std::vector<std::string_view> flags_of(const search::Field& field);
/// Likewise for the index.
std::vector<std::string_view> flags_of(const search::Definition& definition);

}  // namespace dunlin::indexes
