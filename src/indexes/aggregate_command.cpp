// FT.AGGREGATE and FT.CURSOR.

#include "dunlin/aggregation/plan.h"
#include "dunlin/indexes/ranking.h"
#include "dunlin/indexes/search.h"

namespace dunlin::indexes {
namespace {

constexpr std::string_view kScoreProperty = "__score";

struct AggregateRequest {
  Status parse(WordsReader& in, const Settings& settings);

  QueryRequest query;
  aggregation::Plan plan;
  bool adds_scores = false;
  bool has_cursor = false;
  size_t read_size = 0;
  int64_t max_idle_millis = 0;
};

Status AggregateRequest::parse(WordsReader& in, const Settings& settings) {
  if (settings.max_aggregate_results >= 0) plan.max_results = settings.max_aggregate_results;
  read_size = settings.cursor_read_size;
  max_idle_millis = settings.cursor_max_idle_millis;
  while (!in.is_done()) {
    if (in.flag("WITHCURSOR", has_cursor) || in.flag("ADDSCORES", adds_scores)) continue;
    if (has_cursor && in.take("COUNT")) {
      read_size = DUNLIN_TRY(in.integer(1));
    } else if (has_cursor && in.take("MAXIDLE")) {
      max_idle_millis = std::min(DUNLIN_TRY(in.integer(1)), settings.cursor_max_idle_millis);
    } else if (!DUNLIN_TRY(plan.parse_step(in.words(), in.position))) {
      if (!DUNLIN_TRY(query.take_option(in))) return in.unknown();
    }
  }
  if (!query.scorer_name.empty() && !search::parse_scorer(query.scorer_name))
    return Error::format("The scorer {} is not supported in FT.AGGREGATE", query.scorer_name);
  query.options.needs_scores = adds_scores;
  return query.parse();
}

/// The matches of a query, gathered at once, since the index may change before a cursor has read them all.
class GatheredMatches final : public aggregation::Source {
 public:
  /// `index` must be alive and settled whenever this is read.
  GatheredMatches(const LiveIndex& index, search::Matches& matches, const AggregateRequest& request,
                  const std::vector<aggregation::Input>& inputs, bool keeps_terms)
      : index_(index), distances_(matches.distances()), reading_(request.query.reading()) {
    for (const aggregation::Input& input : inputs)
      inputs_.push_back({input, {index.definition(), input.name}});
    while (matches.next()) {
      docs_.push_back(matches.doc());
      if (request.adds_scores) scores_.push_back(matches.score());
      if (request.has_cursor) keys_.emplace_back(index.index().docs().name(matches.doc()));
      if (keeps_terms) terms_.push_back(matches.matched_terms());
    }
    may_hide_fields_ = request.has_cursor || request.query.options.is_field_hidden;
  }

  bool next() override {
    reading_.expired_before = index_.db().expired_before();
    while (++at_ < docs_.size()) {
      entry_ = nullptr;
      // By now the number may be another document's.
      doc_ = keys_.empty() ? docs_[at_] : index_.index().docs().find(keys_[at_]);
      if (keys_.empty() || (doc_ != search::kNoDoc && !index_.db().is_expired(entry()))) return true;
    }
    return false;
  }

  aggregation::Value value(size_t number) override {
    const auto& [input, stored] = inputs_[number];
    if (input.kind == aggregation::Input::Kind::kComputed) return computed(input.name);
    if (input.kind == aggregation::Input::Kind::kStored) return stored.read(entry(), reading_);
    if (may_hide_fields_ && entry().has_timed_fields() && !stored.read_text(entry(), reading_)) return {};
    return sortable_value(index_.index(), *stored.place(), doc_);
  }

  void each_field(FunctionRef<void(std::string_view, aggregation::Value)> visit) override {
    for_each_stored(entry(), reading_, [&](std::string_view name, std::string_view text) {
      visit(name, aggregation::Value(text));
    });
  }

  std::vector<std::string> matched_terms() override {
    return terms_.empty() ? std::vector<std::string>() : terms_[at_];
  }

 private:
  const Entry& entry() {
    if (!entry_) entry_ = &index_.entry_of(doc_);
    return *entry_;
  }

  aggregation::Value computed(std::string_view name) const {
    const auto distances = std::ranges::find(distances_, name, &search::Distances::name);
    if (distances == distances_.end()) return aggregation::Value(scores_[at_]);
    const std::optional<double> distance = distances->of(docs_[at_]);
    return distance ? aggregation::Value(*distance) : aggregation::Value();
  }

  const LiveIndex& index_;
  std::vector<search::Distances> distances_;
  StoredField::Reading reading_;
  std::vector<std::pair<aggregation::Input, StoredField>> inputs_;
  bool may_hide_fields_ = false;

  /// The others are empty where nothing needs them.
  std::vector<search::DocId> docs_;
  std::vector<double> scores_;
  std::vector<std::string> keys_;
  std::vector<std::vector<std::string>> terms_;

  size_t at_ = SIZE_MAX;
  search::DocId doc_ = search::kNoDoc;
  const Entry* entry_ = nullptr;
};

aggregation::Schema schema_of(const LiveIndex& index, const search::Matches& matches, bool adds_scores) {
  aggregation::Schema schema;
  for (const search::Field& field : index.definition().fields)
    schema.attributes.push_back({field.name, field.is_sortable});
  if (adds_scores) schema.computed.emplace_back(kScoreProperty);
  for (const search::Distances& distances : matches.distances()) schema.computed.push_back(distances.name);
  return schema;
}

Result<aggregation::Batch> read_batch(const Settings& settings, Cursor& cursor,
                                      const search::Watchdog& watchdog) {
  aggregation::Batch batch =
      DUNLIN_TRY(cursor.pipeline->read(*cursor.source, cursor.read_size, watchdog.budget()));
  if (batch.timed_out && settings.on_timeout == Settings::OnTimeout::kFail) return ErrorText{kTimedOut};
  return batch;
}

Status ft_aggregate(Search& search, Call& call) {
  const auto index = DUNLIN_TRY(search.open(call, 1, Search::Missing::kForQuery));
  AggregateRequest request{.query = {*index, search.settings, call.arg(2)}};
  WordsReader in(call.args(2));
  in.position = 1;
  DUNLIN_TRY(request.parse(in, search.settings));
  if (request.has_cursor) {
    search.cursors.remove_stale(call.now());
    if (std::cmp_greater_equal(search.cursors.count_of(*index), search.settings.cursors_per_index))
      return Error::format("INDEX_CURSOR_LIMIT of {} has been reached for an index",
                           search.settings.cursors_per_index);
  }

  search::Matches matches = DUNLIN_TRY(request.query.run());
  Cursor cursor{.index = index,
                .read_size = request.has_cursor ? request.read_size : SIZE_MAX,
                .timeout_millis = request.query.timeout_millis,
                .max_idle_millis = request.max_idle_millis,
                .last_read = call.now()};
  cursor.pipeline =
      DUNLIN_TRY(aggregation::Pipeline::build(request.plan, schema_of(*index, matches, request.adds_scores)));
  const bool may_ask_for_terms = std::ranges::any_of(
      call.args(3), [](std::string_view word) { return to_lower(word).contains("matched_terms"); });
  cursor.source = std::make_unique<GatheredMatches>(*index, matches, request, cursor.pipeline->inputs(),
                                                    may_ask_for_terms);
  DUNLIN_TRY(request.query.check_time());
  const aggregation::Batch batch = DUNLIN_TRY(read_batch(search.settings, cursor, request.query.watchdog));

  std::vector<std::string_view> warnings = request.query.warnings();
  if (batch.timed_out) std::erase(warnings, kTimedOut);
  if (request.has_cursor) call.reply().array(2);
  write_batch(batch, call.reply(), warnings);
  if (!request.has_cursor) return {};
  search.watch_cursors();
  return call.reply().integer(batch.finished ? 0 : search.cursors.add(std::move(cursor)));
}

Status read_cursor(Search& search, Call& call, int64_t id, Cursor& cursor) {
  WordsReader in(call.args(4));
  if (in.take("COUNT")) {
    if (const int64_t count = DUNLIN_TRY(in.integer(0)); count > 0) cursor.read_size = count;
  }
  if (!in.is_done()) return in.unknown();

  cursor.last_read = call.now();
  const Result<aggregation::Batch> batch =
      read_batch(search.settings, cursor, search::Watchdog(cursor.timeout_millis));
  if (!batch || batch->finished) search.cursors.remove(id);
  if (!batch) return batch.error();
  call.reply().array(2);
  write_batch(*batch, call.reply());
  return call.reply().integer(batch->finished ? 0 : id);
}

Status ft_cursor(Search& search, Call& call) {
  const auto id = parse_integer(call.arg(3));
  if (!id) return Error("Bad cursor ID");
  const bool reads = call.is(1, "READ");
  if (!reads && !call.is(1, "DEL")) return Error("Unknown subcommand");
  const auto index = DUNLIN_TRY(search.open(call, 2));

  Cursor* cursor = search.cursors.find(*id, call.now());
  if (!cursor || cursor->index.lock() != index)
    return reads ? Error::format("Cursor not found, id: {}", *id) : Error("Cursor does not exist");
  if (reads) return read_cursor(search, call, *id, *cursor);
  search.cursors.remove(*id);
  return call.reply().ok();
}

constexpr Command kAggregateCommands[] = {
    {.name = "ft.aggregate",
     .run = with<ft_aggregate>,
     .arity = -3,
     .flags = kReadOnly,
     .syntax = "index query [VERBATIM] [ADDSCORES] [LOAD count field [field ...]] [APPLY expression AS name] "
               "[FILTER expression] [GROUPBY count property [property ...] [REDUCE function count argument "
               "[argument ...] [AS name]]] "
               "[SORTBY count property [property ...] [MAX count]] [LIMIT offset count] [WITHCURSOR [COUNT "
               "count] [MAXIDLE milliseconds]] "
               "[TIMEOUT milliseconds] [PARAMS count <name value> [<name value> ...]] [DIALECT dialect]",
     .summary = "Group, compute and sort over the documents that match a query."},
    {.name = "ft.cursor",
     .run = with<ft_cursor>,
     .arity = -4,
     .flags = kReadOnly,
     .syntax = "<READ|DEL> index cursor [COUNT count]",
     .summary = "Read the next rows of an FT.AGGREGATE, or give them up."},
};

}  // namespace

std::span<const Command> aggregate_commands() { return kAggregateCommands; }

}  // namespace dunlin::indexes
