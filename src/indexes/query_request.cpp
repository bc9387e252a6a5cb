#include "dunlin/indexes/query_request.h"

#include "dunlin/base/text.h"
#include "dunlin/indexes/definition_syntax.h"
#include "dunlin/types/hash.h"

namespace dunlin::indexes {

QueryRequest::QueryRequest(const LiveIndex& index, const Settings& settings, std::string_view text)
    : syntax{.dialect = static_cast<int>(settings.dialect)},
      options{.scorer = settings.scorer,
              .max_expansions = static_cast<size_t>(settings.max_expansions),
              .min_affix_length = static_cast<size_t>(settings.min_prefix)},
      timeout_millis(settings.timeout_millis),
      index_(index),
      settings_(settings),
      text_(text) {}

Result<bool> QueryRequest::take_option(WordsReader& in) {
  if (in.take("DIALECT")) {
    const Result<int64_t> dialect = in.integer(1, 4);
    if (!dialect) return Error("DIALECT requires a non negative integer >=1 and <= 4");
    syntax.dialect = static_cast<int>(*dialect);
  } else if (in.take("TIMEOUT")) {
    const Result<int64_t> millis = in.integer(0);
    if (!millis) return Error("TIMEOUT requires a non negative integer");
    timeout_millis = std::min<int64_t>(*millis, INT32_MAX);
  } else if (in.take("PARAMS")) {
    DUNLIN_TRY(take_parameters(in));
  } else if (in.take("SCORER")) {
    scorer_name = DUNLIN_TRY(in.text());
    const auto scorer = search::parse_scorer(scorer_name);
    if (!scorer && !equals_ignoring_case(scorer_name, "BM25STD.NORM") &&
        !equals_ignoring_case(scorer_name, "HAMMING"))
      return Error::format("No such scorer {}", scorer_name);
    options.scorer = scorer.value_or(search::Scorer::kBm25Std);
  } else if (in.take("FORMAT")) {
    if (!in.take("STRING")) return Error::format("FORMAT {} is not supported", DUNLIN_TRY(in.text()));
  } else if (in.take("EXPANDER") || in.take("EXPLAINSCORE")) {
    return Error::format("{} is not supported", to_upper(in.words()[in.position - 1]));
  } else {
    // The count costs next to nothing here, so it is always exact.
    if (in.take("WITHCOUNT") || in.take("WITHOUTCOUNT")) return true;
    return take_matching_option(in);
  }
  return true;
}

Result<bool> QueryRequest::take_matching_option(WordsReader& in) {
  if (in.take("SLOP")) {
    const int64_t slop = DUNLIN_TRY(in.integer(INT32_MIN, INT32_MAX));
    options.closeness.slop.reset();
    if (slop >= 0) options.closeness.slop = static_cast<uint32_t>(slop);
  } else if (in.take("LANGUAGE")) {
    options.language = DUNLIN_TRY(parse_supported_language(DUNLIN_TRY(in.text())));
  } else if (in.take("INFIELDS")) {
    DUNLIN_TRY(take_fields(in));
  } else if (in.take("INKEYS")) {
    options.among.emplace();
    for (const std::string_view key : DUNLIN_TRY(in.list())) {
      if (const search::DocId doc = index_.index().docs().find(key)) options.among->push_back(doc);
    }
  } else {
    return in.flag("VERBATIM", options.is_verbatim) || in.flag("INORDER", options.closeness.is_in_order) ||
           in.flag("NOSTOPWORDS", syntax.drops_stop_words, false);
  }
  return true;
}

Status QueryRequest::take_parameters(WordsReader& in) {
  if (!syntax.parameters.empty())
    return Error("Multiple PARAMS are not allowed. Parameters can be defined only once");
  const Args words = DUNLIN_TRY(in.list());
  if (words.empty() || words.size() % 2 != 0)
    return Error("Parameters must be specified in PARAM VALUE pairs");
  for (size_t at = 0; at < words.size(); at += 2) {
    if (!syntax.parameters.emplace(words[at], words[at + 1]).second)
      return Error::format("Duplicate parameter `{}`", words[at]);
  }
  return {};
}

Status QueryRequest::take_fields(WordsReader& in) {
  const search::Definition& definition = index_.definition();
  const Args names = DUNLIN_TRY(in.list());
  if (!names.empty()) syntax.text_fields.reset();
  for (const std::string_view name : names) {
    const auto place = definition.find(name);
    if (place && definition.fields[*place].type == search::FieldType::kText)
      syntax.text_fields.set(definition.fields[*place].text_place);
  }
  return {};
}

Status QueryRequest::parse() {
  watchdog = search::Watchdog(timeout_millis);
  query = DUNLIN_TRY(search::parse_query(text_, index_.definition(), syntax));
  return {};
}

Result<search::Matches> QueryRequest::run() {
  hide_expired();
  return search::Matches::find(query, index_.index(), options, watchdog);
}

// What has expired stays in the index until it is removed, which on a replica may take long. Looking at the
// key of each match is slow, but needed only while something is due.
void QueryRequest::hide_expired() {
  const Database& db = index_.db();
  if (db.table().next_deadline() < db.expired_before())
    options.is_hidden = [this](search::DocId doc) { return index_.db().is_expired(index_.entry_of(doc)); };
  if (index_.definition().is_on_json || db.table().next_field_deadline() >= db.expired_before()) return;

  const UnixMillis now = db.expired_before();
  options.is_hidden = [this, now](search::DocId doc) {
    const Entry& entry = index_.entry_of(doc);
    const Hash& hash = entry.as<Hash>();
    return index_.db().is_expired(entry) ||
           (hash.next_deadline() < now && hash.count_due(now) == hash.size());
  };
  options.is_field_hidden = [this, now](search::DocId doc, size_t field) {
    return index_.entry_of(doc).as<Hash>().is_due(index_.definition().fields[field].source, now);
  };
}

Status QueryRequest::check_time() const {
  if (watchdog.has_fired() && settings_.on_timeout == Settings::OnTimeout::kFail) return ErrorText{kTimedOut};
  return {};
}

std::vector<std::string_view> QueryRequest::warnings() const {
  std::vector<std::string_view> all;
  if (watchdog.has_fired()) all.push_back(kTimedOut);
  if (index_.is_scanning()) all.emplace_back("Existing keys are still being indexed");
  return all;
}

StoredField::Reading QueryRequest::reading() const {
  return {.expired_before = index_.db().expired_before(), .gives_all_matches = syntax.dialect >= 3};
}

}  // namespace dunlin::indexes
