// The commands that make, change and remove indexes and their aliases.

#include "dunlin/indexes/definition_syntax.h"
#include "dunlin/indexes/search.h"

namespace dunlin::indexes {
namespace {

/// What a command does when its work is done already. A Redis primary sends forms that let it pass.
enum class Repeat { kFails, kPasses };

Replied definitions_changed(Call& call) {
  ++call.keyspace().changes;
  return call.reply().ok();
}

template <Repeat kRepeat>
Status ft_create(Search& search, Call& call) {
  DUNLIN_TRY(search.check_not_clustered());
  if (call.db().index() != 0) return Error("Cannot create index on db != 0");
  Catalog& catalog = search.catalog;
  if (catalog.indexes().contains(call.arg(1)))
    return kRepeat == Repeat::kPasses ? Status(call.reply().ok()) : Error("Index already exists");
  if (catalog.indexes().size() >= kMaxIndexes)
    return Error::format("Maximum number of indexes ({}) reached", kMaxIndexes);

  WordsReader in(call.args(1));
  search::Definition definition = DUNLIN_TRY(parse_definition(in));
  DUNLIN_TRY(search.check_permission(call, definition, kAccess));
  // A temporary index takes its keys with it.
  if (definition.idle_millis) DUNLIN_TRY(search.check_permission(call, definition, kAccess | kDelete));
  // The new index would get the queries that go to an alias of its name.
  if (catalog.aliases.contains(call.arg(1))) DUNLIN_TRY(search.open(call, 1));
  if (!catalog.stemmers().knows(definition.language))
    return Error::format("The installed libstemmer lacks the language {}", name_of(definition.language));
  KeyReader reader = DUNLIN_TRY(KeyReader::of(definition));
  LiveIndex& index = catalog.add(std::move(definition), std::move(reader));
  if (!index.definition().skips_initial_scan) catalog.scan(index);
  return definitions_changed(call);
}

template <Repeat kRepeat>
Status ft_alter(Search& search, Call& call) {
  const auto index = DUNLIN_TRY(search.open(call, 1));
  WordsReader in(call.args(2));
  const bool skips_scan = in.take("SKIPINITIALSCAN");
  if (!in.take("SCHEMA")) return Error("ALTER must be followed by SCHEMA");
  if (!in.take("ADD")) return Error("Unknown action passed to ALTER SCHEMA");
  search::Definition wider = index->definition();
  if (const Status parsed = parse_fields(in, wider); !parsed) {
    const bool is_repeat = parsed.error().message().starts_with("Duplicate field");
    return kRepeat == Repeat::kPasses && is_repeat ? Status(call.reply().ok()) : parsed;
  }
  DUNLIN_TRY(index->widen(std::move(wider)));
  if (!skips_scan) search.catalog.scan(*index);
  return definitions_changed(call);
}

Status drop_index(Search& search, Call& call, Repeat repeat, bool deletes_keys) {
  // redis-om drops each index before it creates it, and goes on only after this very text.
  if (!search.catalog.find(call.arg(1)))
    return repeat == Repeat::kPasses ? Status(call.reply().ok()) : Error("Unknown Index name");
  const auto index = DUNLIN_TRY(search.open_to_remove(call, 1));
  for (WordsReader in(call.args(2)); !in.is_done();) {
    if (in.take("KEEPDOCS") || in.take("_FORCEKEEPDOCS")) {
      deletes_keys = false;
    } else if (!in.flag("DD", deletes_keys)) {
      return Error("Unknown argument");
    }
  }
  if (!deletes_keys) {
    search.catalog.remove(*index);
    return definitions_changed(call);
  }
  // The deletions go to the write feed with the caller's database.
  if (call.db().index() != 0) return Error("Cannot delete the documents of an index on db != 0");
  DUNLIN_TRY(search.check_permission(call, index->definition(), kAccess | kDelete));
  search.catalog.remove_with_keys(*index,
                                  [&call](std::initializer_list<Element> effect) { call.propagate(effect); });
  return definitions_changed(call);
}

template <Repeat kRepeat>
Status ft_dropindex(Search& search, Call& call) {
  return drop_index(search, call, kRepeat, false);
}

template <Repeat kRepeat>
Status ft_drop(Search& search, Call& call) {
  return drop_index(search, call, kRepeat, true);
}

Status point_alias(Search& search, Call& call) {
  DUNLIN_TRY(search.open(call, 2));
  Catalog& catalog = search.catalog;
  if (!catalog.indexes().contains(call.arg(2)))
    return Error("Unknown index name (or name is an alias itself)");
  if (catalog.indexes().contains(call.arg(1))) return Error("Alias conflicts with an existing index name");
  if (catalog.aliases.contains(call.arg(1))) DUNLIN_TRY(search.open(call, 1));
  catalog.aliases[std::string(call.arg(1))] = call.arg(2);
  return definitions_changed(call);
}

template <Repeat kRepeat>
Status ft_aliasadd(Search& search, Call& call) {
  if (!search.catalog.aliases.contains(call.arg(1))) return point_alias(search, call);
  return kRepeat == Repeat::kPasses ? Status(call.reply().ok()) : Error("Alias already exists");
}

template <Repeat kRepeat>
Status ft_aliasdel(Search& search, Call& call) {
  const auto alias = search.catalog.aliases.find(call.arg(1));
  if (alias == search.catalog.aliases.end())
    return kRepeat == Repeat::kPasses ? Status(call.reply().ok()) : Error("Alias does not exist");
  DUNLIN_TRY(search.open_to_remove(call, 1));
  search.catalog.aliases.erase(alias);
  return definitions_changed(call);
}

constexpr Command kDefinitionCommands[] = {
    {.name = "ft.create",
     .run = with<ft_create<Repeat::kFails>>,
     .arity = -5,
     .flags = kWrite | kDenyOom,
     .syntax =
         "index [ON <HASH|JSON>] [PREFIX count prefix [prefix ...]] [FILTER expression] [LANGUAGE language] "
         "[LANGUAGE_FIELD field] [SCORE score] [SCORE_FIELD field] [PAYLOAD_FIELD field] [STOPWORDS count "
         "word [word ...]] "
         "[TEMPORARY seconds] [NOOFFSETS] [NOHL] [NOFIELDS] [NOFREQS] [SKIPINITIALSCAN] SCHEMA definition "
         "[definition ...]",
     .summary = "Create an index over hashes or JSON documents."},
    {.name = "ft.alter",
     .run = with<ft_alter<Repeat::kFails>>,
     .arity = -5,
     .flags = kWrite | kDenyOom,
     .syntax = "index [SKIPINITIALSCAN] SCHEMA ADD definition [definition ...]",
     .summary = "Add fields to an index."},
    {.name = "ft.dropindex",
     .run = with<ft_dropindex<Repeat::kFails>>,
     .arity = -2,
     .flags = kWrite,
     .categories = kCatSearch | kCatSlow | kCatDangerous,
     .syntax = "index [DD]",
     .summary = "Delete an index, and with DD its keys."},
    {.name = "ft.drop",
     .run = with<ft_drop<Repeat::kFails>>,
     .arity = -2,
     .flags = kWrite,
     .categories = kCatSearch | kCatSlow | kCatDangerous,
     .syntax = "index [KEEPDOCS]",
     .summary = "Delete an index, and without KEEPDOCS its keys."},
    {.name = "ft.aliasadd",
     .run = with<ft_aliasadd<Repeat::kFails>>,
     .arity = 3,
     .flags = kWrite,
     .syntax = "alias index",
     .summary = "Give an index another name."},
    {.name = "ft.aliasupdate",
     .run = with<point_alias>,
     .arity = 3,
     .flags = kWrite,
     .syntax = "alias index",
     .summary = "Point an alias, new or not, at an index."},
    {.name = "ft.aliasdel",
     .run = with<ft_aliasdel<Repeat::kFails>>,
     .arity = 2,
     .flags = kWrite,
     .syntax = "alias",
     .summary = "Delete an alias."},
};

/// What Redis 8 puts into its AOF and its replication stream in place of the command at that place above.
/// Some of its releases put a "_" first.
struct StreamForm {
  size_t original;
  Handler run;
  std::string_view marked_name;
};
constexpr StreamForm kStreamForms[] = {
    {0, with<ft_create<Repeat::kPasses>>, "_ft._createifnx"},
    {1, with<ft_alter<Repeat::kPasses>>, "_ft._alterifnx"},
    {2, with<ft_dropindex<Repeat::kPasses>>, "_ft._dropindexifx"},
    {3, with<ft_drop<Repeat::kPasses>>, "_ft._dropifx"},
    {4, with<ft_aliasadd<Repeat::kPasses>>, "_ft._aliasaddifnx"},
    {6, with<ft_aliasdel<Repeat::kPasses>>, "_ft._aliasdelifx"},
};

}  // namespace

std::span<const Command> definition_commands() {
  static const std::vector<Command> rows = [] {
    std::vector<Command> all(std::begin(kDefinitionCommands), std::end(kDefinitionCommands));
    for (const StreamForm& form : kStreamForms) {
      Command row = stream_form_of(kDefinitionCommands[form.original], form.marked_name);
      row.run = form.run;
      all.push_back(row);
      all.push_back(stream_form_of(row, form.marked_name.substr(1)));
    }
    all.push_back(stream_form_of(kDefinitionCommands[5], "_ft.aliasupdate"));
    return all;
  }();
  return rows;
}

}  // namespace dunlin::indexes
