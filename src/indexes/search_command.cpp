// FT.SEARCH and FT.EXPLAIN.

#include "dunlin/indexes/ranking.h"
#include "dunlin/indexes/search.h"

namespace dunlin::indexes {
namespace {

/// Writing has a time limit of its own, so that a query that has used up its time can still return what it
/// found. When this one is up too, the page ends with the last whole hit.
class HitWriter {
 public:
  HitWriter(SearchRequest& request, const search::Matches& matches, const LiveIndex& index, Reply reply)
      : request_(request),
        matches_(matches),
        index_(index),
        reply_(reply),
        watchdog_(request.query.timeout_millis) {
    for (const SearchRequest::Returned& each : request.returned)
      returned_.emplace_back(index.definition(), each.source);
    if (request.highlight.style || request.summary.style) excerpts_.emplace(index.index(), matches.terms());
  }

  Status write(const Ranking& ranking) {
    return reply_.is_resp3() ? write_maps(ranking) : write_flat(ranking);
  }

 private:
  /// In steps of the watchdog. What a path costs does not show in its result.
  static constexpr size_t kBytesPerStep = 64;
  static constexpr size_t kStepsPerPath = 32;

  size_t part_count() const {
    return 1 + std::ranges::count(std::array{request_.shows_scores, request_.shows_payloads,
                                             request_.shows_sort_keys, request_.shows_content},
                                  true);
  }

  Status write_flat(const Ranking& ranking) {
    const Reply::Mark start = reply_.mark();
    reply_.integer(ranking.total);
    const size_t count = DUNLIN_TRY(write_hits(ranking));
    return reply_.array_at(start, 1 + count * part_count());
  }

  Status write_maps(const Ranking& ranking) {
    reply_.map(5);
    labelled("attributes").array(0);
    labelled("format").simple("STRING");
    const Reply::Mark start = labelled("results").mark();
    reply_.array_at(start, DUNLIN_TRY(write_hits(ranking)));
    labelled("total_results").integer(ranking.total);
    const std::vector<std::string_view> warnings = request_.query.warnings();
    labelled("warning").array(warnings.size());
    for (const std::string_view warning : warnings) reply_.simple(warning);
    return {};
  }

  /// Tells how many it wrote.
  Result<size_t> write_hits(const Ranking& ranking) {
    size_t count = 0;
    for (; count < ranking.hits.size() && may_go_on(); ++count) {
      const Reply::Mark start = reply_.mark();
      if (reply_.is_resp3()) reply_.map(part_count() + 1);
      DUNLIN_TRY(write_hit(ranking.hits[count]));
      if (reply_.is_resp3()) labelled("values").array(0);
      if (!is_cut_short_) continue;
      reply_.retract(start);
      break;
    }
    if (is_cut_short_) request_.query.watchdog.fire();
    return count;
  }

  /// Ask before each hit and field, and leave that out if the answer is no.
  bool may_go_on() {
    is_cut_short_ = watchdog_.is_up(1 + std::exchange(steps_, 0));
    return !is_cut_short_;
  }

  /// RESP2 has the values alone.
  Reply& labelled(std::string_view label) {
    if (reply_.is_resp3()) reply_.simple(label);
    return reply_;
  }

  Status write_hit(const Hit& hit) {
    if (reply_.overflowed()) return {};
    labelled("id").bulk(index_.index().docs().name(hit.doc));
    if (request_.shows_scores) labelled("score").real(hit.score);
    if (request_.shows_payloads)
      labelled("payload").bulk_or_null(index_.reader().payload_of(index_.entry_of(hit.doc)));
    if (request_.shows_sort_keys) labelled("sortkey").bulk_or_null(marked_sort_key(hit.sort_key));
    if (!request_.shows_content) return {};

    const Reply::Mark start = labelled("extra_attributes").mark();
    field_count_ = 0;
    const Entry& entry = index_.entry_of(hit.doc);
    DUNLIN_TRY(returned_.empty() ? write_all_fields(hit, entry) : write_returned(hit, entry));
    return reply_.map_at(start, field_count_);
  }

  static std::optional<std::string> marked_sort_key(const aggregation::Value& key) {
    if (key.number()) return fmt::format("#{:.17g}", *key.number());
    return key.text() ? std::optional("$" + *key.text()) : std::nullopt;
  }

  Status write_all_fields(const Hit& hit, const Entry& entry) {
    const search::Definition& definition = index_.definition();
    for (const search::Distances& distances : matches_.distances())
      write_distance(distances, hit, distances.name);
    bool lacks_sort_field =
        request_.sort_by && !distances_called(*request_.sort_by) && !hit.sort_key.is_nothing();
    Status outcome;
    for_each_stored(entry, request_.query.reading(), [&](std::string_view name, std::string_view text) {
      if (!outcome || name == definition.payload_field || distances_called(name) || !may_go_on()) return;
      if (name == request_.sort_by) lacks_sort_field = false;
      outcome = write_stored(name, excerpts_ ? place_of_source(name) : std::nullopt, text, entry);
    });
    if (lacks_sort_field) write_field(*request_.sort_by, hit.sort_key.to_text());
    return outcome;
  }

  Status write_returned(const Hit& hit, const Entry& entry) {
    for (size_t index = 0; index < returned_.size() && may_go_on(); ++index) {
      if (index_.definition().is_on_json) steps_ += kStepsPerPath;
      const auto [source, name] = request_.returned[index];
      if (const search::Distances* distances = distances_called(source)) {
        write_distance(*distances, hit, name);
      } else if (const auto text = returned_[index].read_text(entry, request_.query.reading())) {
        DUNLIN_TRY(write_stored(name, returned_[index].place(), *text, entry));
      }
    }
    return {};
  }

  Status write_stored(std::string_view name, std::optional<size_t> place, std::string_view text,
                      const Entry& entry) {
    const search::Definition& definition = index_.definition();
    steps_ += text.size() / kBytesPerStep;
    if (!excerpts_ || !place || definition.fields[*place].type != search::FieldType::kText)
      return write_field(name, text);
    const search::Field& field = definition.fields[*place];
    return write_field(name,
                       DUNLIN_TRY(excerpts_->make(text, field, index_.reader().language_of(definition, entry),
                                                  request_.highlight.for_field(field.name),
                                                  request_.summary.for_field(field.name))));
  }

  void write_distance(const search::Distances& distances, const Hit& hit, std::string_view name) {
    if (const auto distance = distances.of(hit.doc)) write_field(name, aggregation::format_number(*distance));
  }

  Replied write_field(std::string_view name, std::string_view text) {
    ++field_count_;
    return reply_.field(name).bulk(text);
  }

  const search::Distances* distances_called(std::string_view name) const {
    const auto found = std::ranges::find(matches_.distances(), name, &search::Distances::name);
    return found == matches_.distances().end() ? nullptr : &*found;
  }

  /// The TEXT attribute that is read from this field of the hash.
  std::optional<size_t> place_of_source(std::string_view source) const {
    const std::vector<search::Field>& fields = index_.definition().fields;
    const auto found = std::ranges::find_if(fields, [source](const search::Field& field) {
      return field.type == search::FieldType::kText && field.source == source;
    });
    return found == fields.end() ? std::nullopt : std::optional<size_t>(found - fields.begin());
  }

  SearchRequest& request_;
  const search::Matches& matches_;
  const LiveIndex& index_;
  Reply reply_;
  search::Watchdog watchdog_;
  /// Of the work since the watchdog was last asked.
  size_t steps_ = 0;
  bool is_cut_short_ = false;
  std::vector<StoredField> returned_;
  std::optional<search::Excerpts> excerpts_;
  size_t field_count_ = 0;
};

Status ft_search(Search& search, Call& call) {
  const auto index = DUNLIN_TRY(search.open(call, 1, Search::Missing::kForQuery));
  SearchRequest request(*index, search.settings, call.args(2));
  DUNLIN_TRY(request.parse());
  search::Matches matches = DUNLIN_TRY(request.query.run());
  const Ranking ranking = DUNLIN_TRY(rank(matches, request, *index));
  DUNLIN_TRY(request.query.check_time());

  const Reply::Mark start = call.reply().mark();
  Status written = HitWriter(request, matches, *index, call.reply()).write(ranking);
  if (written) written = request.query.check_time();
  if (!written) call.reply().retract(start);
  return written;
}

Result<std::string> explanation_of(Search& search, Call& call) {
  const auto index = DUNLIN_TRY(search.open(call, 1, Search::Missing::kForQuery));
  SearchRequest request(*index, search.settings, call.args(2));
  DUNLIN_TRY(request.parse());
  return explain(request.query.query, index->index(), request.query.options);
}

Status ft_explain(Search& search, Call& call) {
  return call.reply().bulk(DUNLIN_TRY(explanation_of(search, call)));
}

Status ft_explaincli(Search& search, Call& call) {
  const std::string text = DUNLIN_TRY(explanation_of(search, call));
  const std::vector<std::string_view> lines = split(text, '\n');
  call.reply().array(lines.size());
  for (const std::string_view line : lines) reply_name(call.reply(), line);
  return {};
}

constexpr Command kSearchCommands[] = {
    {.name = "ft.search",
     .run = with<ft_search>,
     .arity = -3,
     .flags = kReadOnly,
     .syntax = "index query [NOCONTENT] [VERBATIM] [NOSTOPWORDS] [WITHSCORES] [WITHPAYLOADS] [WITHSORTKEYS] "
               "[FILTER field min max] [GEOFILTER field longitude latitude radius unit] [INKEYS count name "
               "[name ...]] "
               "[INFIELDS count field [field ...]] [RETURN count field [field ...]] [SUMMARIZE] [HIGHLIGHT] "
               "[SLOP slop] "
               "[INORDER] [LANGUAGE language] [SCORER scorer] [PAYLOAD payload] [SORTBY field [ASC|DESC]] "
               "[LIMIT offset count] [TIMEOUT milliseconds] [PARAMS count <name value> [<name value> ...]] "
               "[DIALECT dialect]",
     .summary = "Get the documents that match a query, the best first."},
    {.name = "ft.explain",
     .run = with<ft_explain>,
     .arity = -3,
     .flags = kReadOnly,
     .syntax = "index query [DIALECT dialect]",
     .summary = "Show how a query is understood."},
    {.name = "ft.explaincli",
     .run = with<ft_explaincli>,
     .arity = -3,
     .flags = kReadOnly,
     .syntax = "index query [DIALECT dialect]",
     .summary = "Show how a query is understood, as an array of lines."},
};

}  // namespace

std::span<const Command> search_commands() { return kSearchCommands; }

}  // namespace dunlin::indexes
