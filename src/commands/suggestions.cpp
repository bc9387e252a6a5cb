// FT.SUGADD, FT.SUGGET, FT.SUGDEL and FT.SUGLEN. As in Redis, most of their errors have no code.

#include <cmath>

#include "dunlin/commands/tables.h"
#include "dunlin/engine/options.h"
#include "dunlin/suggestions/completion.h"

namespace dunlin {
namespace {

constexpr ErrorText kBadSuggestionScore{"ERR invalid score"};

Status sugadd(Call& call) {
  bool increments = false;
  std::string_view payload;
  Options options(call, 4);
  while (options.next()) {
    options.flag("INCR", increments);
    if (options.take("PAYLOAD", 1)) payload = options.text();
  }
  if (options.take("PAYLOAD")) return Error("Invalid payload: Expected an argument, but none provided");
  if (options.left() > 0) return Error::format("Unknown argument `{}`", options.text());
  auto score = static_cast<float>(DUNLIN_TRY(call.real(3, kBadSuggestionScore)));
  const std::string_view text = call.arg(2);
  if (!suggestions::is_valid_text(text))
    return Error::format("ERR a suggestion must have 1 to {} characters", suggestions::kMaxTextLength);

  auto dictionary = DUNLIN_TRY(call.write_or_create<suggestions::Dictionary>(1));
  if (const auto old = dictionary->find(text)) {
    if (increments) score += old->score;
    if (payload.empty()) payload = old->payload;
  }
  if (std::isnan(score)) return kBadSuggestionScore;
  dictionary->put({text, score, payload});
  dictionary.changed("ft.sugadd");
  return call.reply().integer(dictionary->size());
}

struct SuggestionQuery {
  size_t count = 5;
  bool is_fuzzy = false;
  bool trims = false;
  bool with_scores = false;
  bool with_payloads = false;
};

Result<SuggestionQuery> parse_suggestion_query(const Call& call) {
  SuggestionQuery query;
  Options options(call, 3);
  while (options.next()) {
    options.flag("FUZZY", query.is_fuzzy);
    options.flag("TRIM", query.trims);
    options.flag("WITHSCORES", query.with_scores);
    options.flag("WITHPAYLOADS", query.with_payloads);
    options.take("OPTIMIZE");  // changes no result
    if (!options.take("MAX", 1)) continue;
    const int64_t count = DUNLIN_TRY(options.integer({"MAX: Could not convert argument to expected type"}));
    if (count < 1 || count > UINT32_MAX) return Error("MAX: Value is outside acceptable bounds");
    query.count = count;
  }
  if (options.take("MAX")) return Error("MAX: Expected an argument, but none provided");
  if (options.left() > 0) return Error::format("Unrecognized argument: {}", options.text());
  return query;
}

Status sugget(Call& call) {
  const std::string_view prefix = call.arg(2);
  if (prefix.size() >= 4 * suggestions::kMaxPrefixLength) return Error("Invalid query length");
  if (suggestions::count_letters(prefix) > suggestions::kMaxPrefixLength) return Error("Invalid query");
  const SuggestionQuery query = DUNLIN_TRY(parse_suggestion_query(call));
  const auto dictionary = DUNLIN_TRY(call.read<suggestions::Dictionary>(1));
  if (!dictionary.exists()) return call.reply().array(0);

  auto found = suggestions::complete(*dictionary, prefix, query.is_fuzzy ? 1 : 0, query.count);
  while (query.trims && found.size() > 1 && found.back().score < found.front().score / 10) found.pop_back();
  Reply reply = call.reply();
  reply.array(found.size() * (1 + int{query.with_scores} + int{query.with_payloads}));
  for (const suggestions::Completion& completion : found) {
    reply.bulk(completion.text);
    if (query.with_scores) reply.real(completion.score);
    if (query.with_payloads) completion.payload.empty() ? reply.null() : reply.bulk(completion.payload);
  }
  return {};
}

Status sugdel(Call& call) {
  auto dictionary = DUNLIN_TRY(call.write<suggestions::Dictionary>(1));
  const bool removed = dictionary.exists() && dictionary->remove(call.arg(2));
  if (removed) dictionary.changed("ft.sugdel");
  return call.reply().integer(removed);
}

Status suglen(Call& call) {
  const auto dictionary = DUNLIN_TRY(call.read<suggestions::Dictionary>(1));
  return call.reply().integer(dictionary.exists() ? dictionary->size() : 0);
}

constexpr Command kSuggestionCommands[] = {
    {.name = "ft.sugadd",
     .run = sugadd,
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRw | kAccess | kUpdate)},
     .syntax = "key string score [INCR] [PAYLOAD payload]",
     .summary = "Add a suggestion, or change its score."},
    {.name = "ft.sugget",
     .run = sugget,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key prefix [FUZZY] [MAX count] [TRIM] [WITHSCORES] [WITHPAYLOADS]",
     .summary = "Get the best suggestions that start with a prefix."},
    {.name = "ft.sugdel",
     .run = sugdel,
     .arity = 3,
     .flags = kWrite,
     .keys = {key_at(1, kRw | kAccess | kUpdate)},
     .syntax = "key string",
     .summary = "Delete a suggestion."},
    {.name = "ft.suglen",
     .run = suglen,
     .arity = 2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key",
     .summary = "Count the suggestions."},
};

}  // namespace

std::span<const Command> tables::search_suggestions() { return kSuggestionCommands; }

}  // namespace dunlin
