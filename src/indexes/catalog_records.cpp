#include "dunlin/indexes/catalog_records.h"

#include "dunlin/engine/modules.h"
#include "dunlin/indexes/definition_codec.h"
#include "dunlin/indexes/definition_syntax.h"
#include "dunlin/persistence/aof/commands.h"

namespace dunlin::indexes {
namespace {

constexpr std::string_view kIndexRecord = "ft_index0";
constexpr std::string_view kDictionaryRecord = "scdtype00";

void write_indexes(const Catalog& catalog, rdb::ModuleWriter& out) {
  std::multimap<std::string_view, std::string_view> aliases;
  for (const auto& [alias, name] : catalog.aliases) aliases.emplace(name, alias);
  out.number(catalog.indexes().size());
  for (const auto& [name, index] : catalog.indexes()) {
    write_definition(index->definition(), out);
    out.number(aliases.count(name));
    for (auto [alias, end] = aliases.equal_range(name); alias != end; ++alias) out.c_string(alias->second);
  }
}

void write_index_commands(const Catalog& catalog, aof::CommandWriter& out) {
  for (const auto& [name, index] : catalog.indexes()) {
    const std::vector<std::string> words = words_of(index->definition());
    out.start_command(1 + words.size());
    out.word("FT.CREATE");
    for (const std::string_view word : words) out.word(word);
    out.end_command();
    for (const auto& [word, groups] : index->definition().synonyms) {
      for (const std::string_view group : groups) {
        out.command(
            {"FT.SYNUPDATE", std::string_view(name), group, "SKIPINITIALSCAN", std::string_view(word)});
      }
    }
  }
  for (const auto& [alias, name] : catalog.aliases)
    out.command({"FT.ALIASADD", std::string_view(alias), std::string_view(name)});
}

AuxRecord::Commit read_indexes(Catalog& catalog, rdb::ModuleReader& in) {
  ByName<std::pair<search::Definition, KeyReader>> indexes;
  ByName<std::string> aliases;
  in.expect_version(kIndexRecord, kOldestDefinitionVersion, kNewestDefinitionVersion);
  for (uint64_t left = in.number(); left > 0 && in.ok(); --left) {
    search::Definition definition = read_definition(in);
    const std::string name = definition.name;
    for (uint64_t count = in.number(); count > 0 && in.ok(); --count) aliases.emplace(in.c_string(), name);
    if (!in.ok()) break;
    Result<KeyReader> reader = KeyReader::of(definition);
    if (!reader) {
      in.fail(reader.error().message());
    } else if (!indexes.try_emplace(name, std::move(definition), *std::move(reader)).second) {
      in.fail("Two search indexes have the same name");
    }
  }
  return [&catalog, indexes = std::move(indexes), aliases = std::move(aliases)] {
    catalog.clear();
    for (const auto& [name, index] : indexes) catalog.scan(catalog.add(index.first, index.second));
    catalog.aliases = aliases;
  };
}

void write_dictionaries(const Catalog& catalog, rdb::ModuleWriter& out) {
  out.number(catalog.dictionaries.size());
  for (const auto& [name, words] : catalog.dictionaries) {
    out.c_string(name);
    out.number(words.size());
    for (const std::string& word : words) {
      out.c_string(word);
      out.real(1);
    }
  }
}

void write_dictionary_commands(const Catalog& catalog, aof::CommandWriter& out) {
  for (const auto& [name, words] : catalog.dictionaries) {
    for (const std::string_view word : words) out.command({"FT.DICTADD", std::string_view(name), word});
  }
}

AuxRecord::Commit read_dictionaries(Catalog& catalog, rdb::ModuleReader& in) {
  ByName<search::WordSet> dictionaries;
  in.expect_version(kDictionaryRecord, 1, 1);
  for (uint64_t left = in.number(); left > 0 && in.ok(); --left) {
    const std::string name(in.c_string());
    for (uint64_t count = in.number(); count > 0 && in.ok(); --count) {
      dictionaries[name].emplace(in.c_string());
      in.real();
    }
  }
  return [&catalog, dictionaries = std::move(dictionaries)] {
    catalog.dictionaries = dictionaries;
    catalog.follow_contents();
  };
}

}  // namespace

void add_catalog_records(Modules& modules, Catalog& catalog) {
  modules.add_aux({.type = kIndexRecord,
                   .version = kWrittenDefinitionVersion,
                   .has_data = [&catalog] { return !catalog.indexes().empty(); },
                   .write = std::bind_front(write_indexes, std::cref(catalog)),
                   .write_commands = std::bind_front(write_index_commands, std::cref(catalog)),
                   .read = std::bind_front(read_indexes, std::ref(catalog)),
                   .clear = [&catalog] { catalog.clear(); }});
  modules.add_aux({.type = kDictionaryRecord,
                   .version = 1,
                   .follows_keys = true,
                   .has_data = [&catalog] { return !catalog.dictionaries.empty(); },
                   .write = std::bind_front(write_dictionaries, std::cref(catalog)),
                   .write_commands = std::bind_front(write_dictionary_commands, std::cref(catalog)),
                   .read = std::bind_front(read_dictionaries, std::ref(catalog)),
                   .clear = [&catalog] { catalog.dictionaries.clear(); }});
}

}  // namespace dunlin::indexes
