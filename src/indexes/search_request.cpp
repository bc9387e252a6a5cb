#include "dunlin/indexes/search_request.h"

#include "dunlin/base/text.h"

namespace dunlin::indexes {
namespace {

/// Of RETURN, and of the FILTER options together.
constexpr size_t kMaxListedFields = 1024;
constexpr int64_t kMaxSummaryFigure = 1'000'000;

Result<ScoreBound> parse_filter_bound(std::string_view text) {
  const bool is_exclusive = text.starts_with('(');
  const auto number = parse_double(text.substr(is_exclusive ? 1 : 0));
  if (!number) return Error::format("Bad range: {}", text);
  return ScoreBound{*number, is_exclusive};
}

}  // namespace

Status SearchRequest::parse() {
  for (in_.position = 1; !in_.is_done();) {
    if (DUNLIN_TRY(take_option())) continue;
    if (!DUNLIN_TRY(query.take_option(in_))) return in_.unknown();
  }
  if (settings_.max_search_results >= 0) {
    const auto most = static_cast<size_t>(settings_.max_search_results);
    count = std::min(count, most - std::min(offset, most));
  }
  DUNLIN_TRY(check_excerpts());
  query.options.needs_scores = shows_scores || (!sort_by && count > 0);
  DUNLIN_TRY(query.parse());
  if (!filters_.empty()) {
    search::QueryNode& root = query.query.root;
    filters_.insert(filters_.begin(), std::move(root));
    root = {.kind = search::QueryNode::Kind::kAnd, .children = std::move(filters_)};
  }
  return {};
}

Result<bool> SearchRequest::take_option() {
  using Taker = Status (SearchRequest::*)();
  static constexpr std::pair<std::string_view, Taker> kTakers[] = {
      {"LIMIT", &SearchRequest::take_limit},         {"SORTBY", &SearchRequest::take_sort},
      {"RETURN", &SearchRequest::take_returned},     {"HIGHLIGHT", &SearchRequest::take_highlight},
      {"SUMMARIZE", &SearchRequest::take_summary},   {"FILTER", &SearchRequest::take_range_filter},
      {"GEOFILTER", &SearchRequest::take_geo_filter}};
  for (const auto& [keyword, taker] : kTakers) {
    if (!in_.take(keyword)) continue;
    DUNLIN_TRY((this->*taker)());
    return true;
  }
  if (in_.take("PAYLOAD")) {
    payload = DUNLIN_TRY(in_.text());
    return true;
  }
  return in_.flag("NOCONTENT", shows_content, false) || in_.flag("WITHSCORES", shows_scores) ||
         in_.flag("WITHPAYLOADS", shows_payloads) || in_.flag("WITHSORTKEYS", shows_sort_keys);
}

Status SearchRequest::take_limit() {
  if (in_.words().size() - in_.position < 2) return Error("LIMIT requires two arguments");
  const Result<int64_t> first = in_.integer(0);
  const Result<int64_t> size = in_.integer(0);
  if (!first || !size) return Error("LIMIT needs two numeric arguments");
  if (*size == 0 && *first > 0) return Error("The `offset` of the LIMIT must be 0 when `num` is 0");
  const int64_t most = settings_.max_search_results < 0 ? INT64_MAX : settings_.max_search_results;
  if (*size > most) return Error::format("LIMIT exceeds maximum of {}", most);
  if (*first > most) return Error::format("OFFSET exceeds maximum of {}", most);
  offset = *first;
  count = *size;
  return {};
}

Status SearchRequest::take_sort() {
  if (sort_by) return Error("Multiple SORTBY steps are not allowed");
  if (in_.is_done()) return Error("Bad SORTBY arguments");
  sort_by = DUNLIN_TRY(in_.text());
  if (sort_by->starts_with('@') && !index_.definition().find(*sort_by)) sort_by->remove_prefix(1);
  if (!in_.take("ASC")) in_.flag("DESC", is_descending);
  return {};
}

Status SearchRequest::take_returned() {
  WordsReader names(DUNLIN_TRY(in_.list()));
  if (names.is_done()) shows_content = false;
  while (!names.is_done()) {
    const std::string_view source = DUNLIN_TRY(names.text());
    const bool is_renamed = names.take("AS");
    if (is_renamed && names.is_done()) return Error("RETURN path AS name - must be accompanied with NAME");
    const std::string_view name = is_renamed ? DUNLIN_TRY(names.text()) : source;
    if (std::ranges::count(returned, name, &Returned::name) == 0) returned.push_back({source, name});
    if (returned.size() > kMaxListedFields)
      return Error::format("RETURN is limited to {} fields", kMaxListedFields);
  }
  return {};
}

Status SearchRequest::take_highlight() {
  search::Highlight& style = highlight.style.emplace();
  while (true) {
    if (in_.take("FIELDS")) {
      highlight.fields = DUNLIN_TRY(in_.list());
    } else if (in_.take("TAGS")) {
      style.open = DUNLIN_TRY(in_.text());
      style.close = DUNLIN_TRY(in_.text());
    } else {
      return {};
    }
  }
}

Status SearchRequest::take_summary() {
  search::Summary& style = summary.style.emplace();
  while (true) {
    if (in_.take("FIELDS")) {
      summary.fields = DUNLIN_TRY(in_.list());
    } else if (in_.take("FRAGS")) {
      style.fragments = DUNLIN_TRY(in_.integer(0, kMaxSummaryFigure));
    } else if (in_.take("LEN")) {
      style.length = DUNLIN_TRY(in_.integer(0, kMaxSummaryFigure));
    } else if (in_.take("SEPARATOR")) {
      style.separator = DUNLIN_TRY(in_.text());
    } else {
      return {};
    }
  }
}

Status SearchRequest::take_range_filter() {
  const std::string_view field = DUNLIN_TRY(in_.text());
  const ScoreBound min = DUNLIN_TRY(parse_filter_bound(DUNLIN_TRY(in_.text())));
  const ScoreBound max = DUNLIN_TRY(parse_filter_bound(DUNLIN_TRY(in_.text())));
  return add_filter(field, search::FieldType::kNumeric,
                    {.kind = search::QueryNode::Kind::kRange, .range = {min, max}});
}

Status SearchRequest::take_geo_filter() {
  const std::string_view field = DUNLIN_TRY(in_.text());
  const double longitude = DUNLIN_TRY(in_.real());
  const double latitude = DUNLIN_TRY(in_.real());
  const double radius = DUNLIN_TRY(in_.real());
  const geo::Area circle =
      DUNLIN_TRY(search::make_circle({longitude, latitude}, radius, DUNLIN_TRY(in_.text())));
  return add_filter(field, search::FieldType::kGeo,
                    {.kind = search::QueryNode::Kind::kCircle, .circle = circle});
}

Status SearchRequest::add_filter(std::string_view field, search::FieldType type, search::QueryNode node) {
  if (filters_.size() == kMaxListedFields)
    return Error::format("There are more than {} filters", kMaxListedFields);
  const auto place = index_.definition().find(field);
  if (!place || index_.definition().fields[*place].type != type)
    node.kind = search::QueryNode::Kind::kNothing;
  node.field = place.value_or(0);
  filters_.push_back(std::move(node));
  return {};
}

Status SearchRequest::check_excerpts() const {
  if (!highlight.style && !summary.style) return {};
  const search::Definition& definition = index_.definition();
  if (definition.is_on_json) return Error("HIGHLIGHT/SUMMARIZE is not supported with JSON indexes");
  if (!definition.allows_highlights)
    return Error("Cannot use HIGHLIGHT/SUMMARIZE because NOOFSETS was specified at index level");
  for (const Args names : {highlight.fields, summary.fields}) {
    if (names.size() > kMaxListedFields)
      return Error::format("FIELDS is limited to {} fields", kMaxListedFields);
    for (const std::string_view name : names) {
      if (!definition.find(name)) return Error::format("Property `{}` is not in schema", name);
    }
  }
  return {};
}

}  // namespace dunlin::indexes
