// FT.INFO, FT._LIST, FT.TAGVALS and FT.CONFIG.

#include "dunlin/base/glob.h"
#include "dunlin/config/config.h"
#include "dunlin/indexes/definition_syntax.h"
#include "dunlin/indexes/search.h"

namespace dunlin::indexes {
namespace {

/// A map whose size need not be known beforehand. It ends with its scope.
class InfoMap {
 public:
  explicit InfoMap(Reply reply) : reply_(reply), start_(reply.mark()) {}
  InfoMap(const InfoMap&) = delete;
  InfoMap& operator=(const InfoMap&) = delete;
  ~InfoMap() {
    if (reply_.is_resp3()) {
      reply_.map_at(start_, pairs_);
    } else {
      reply_.array_at(start_, 2 * pairs_ + bare_);
    }
  }

  /// Writes the key, for its value to follow.
  Reply operator[](std::string_view key) {
    ++pairs_;
    reply_.simple(key);
    return reply_;
  }
  void name(std::string_view key, std::string_view text) { reply_name((*this)[key], text); }
  void megabytes(std::string_view key, size_t bytes) {
    (*this)[key].real(static_cast<double>(bytes) / (1 << 20));
  }
  void ratio(std::string_view key, uint64_t dividend, uint64_t divisor) {
    (*this)[key].real(divisor == 0 ? 0 : static_cast<double>(dividend) / static_cast<double>(divisor));
  }
  template <class Names>
  void names(std::string_view key, const Names& all) {
    (*this)[key].array(all.size());
    for (const std::string_view each : all) reply_name(reply_, each);
  }
  /// RESP2 has them at the end, without a key.
  void flags(const std::vector<std::string_view>& all) {
    if (reply_.is_resp3()) {
      names("flags", all);
      return;
    }
    for (const std::string_view flag : all) reply_.simple(flag);
    bare_ = all.size();
  }

 private:
  Reply reply_;
  Reply::Mark start_;
  size_t pairs_ = 0;
  size_t bare_ = 0;
};

void report_keys(const search::Definition& definition, Reply reply) {
  InfoMap map(reply);
  map.name("key_type", definition.is_on_json ? "JSON" : "HASH");
  map.names("prefixes", definition.prefixes);
  if (definition.filter) map.name("filter", *definition.filter);
  if (definition.language != search::Language::kEnglish)
    map.name("default_language", name_of(definition.language));
  if (definition.language_field) map.name("language_field", *definition.language_field);
  map["default_score"].real(definition.score);
  if (definition.score_field) map.name("score_field", *definition.score_field);
  if (definition.payload_field) map.name("payload_field", *definition.payload_field);
  map.name("indexes_all", definition.indexes_all ? "true" : "false");
}

void report_field(const search::Field& field, Reply reply) {
  InfoMap map(reply);
  map.name("identifier", field.source);
  map.name("attribute", field.name);
  map.name("type", name_of(field.type));
  if (field.type == search::FieldType::kText) map["WEIGHT"].real(field.weight);
  if (field.type == search::FieldType::kTag)
    map.name("SEPARATOR", {&field.separator, field.separator ? 1U : 0U});
  if (field.type == search::FieldType::kVector) {
    const bool is_graph = field.vector.algorithm == vectors::Algorithm::kHnsw;
    map.name("algorithm", is_graph ? "HNSW" : "FLAT");
    map.name("data_type", name_of(field.vector.space.type));
    map["dim"].integer(field.vector.space.dimension);
    map.name("distance_metric", name_of(field.vector.space.metric));
    if (is_graph) {
      map["M"].integer(field.vector.m);
      map["ef_construction"].integer(field.vector.ef_construction);
    }
  }
  map.flags(flags_of(field));
}

/// Clients read these by position, so the parts that Redis keeps apart and this server does not are there
/// too, as 0.
void report_sizes(const search::Index& index, InfoMap& map) {
  const search::IndexSize size(index);
  map["num_docs"].integer(index.docs().size());
  map["max_doc_id"].integer(index.write_count());
  map["num_terms"].integer(size.terms);
  map["num_records"].integer(size.postings);
  map.megabytes("inverted_sz_mb", size.text + size.tags + size.numbers);
  map.megabytes("vector_index_sz_mb", size.vectors);
  map["total_inverted_index_blocks"].integer(size.blocks);
  map.megabytes("offset_vectors_sz_mb", 0);
  map.megabytes("doc_table_size_mb", size.rows);
  map.megabytes("sortable_values_size_mb", size.sortables);
  map.megabytes("key_table_size_mb", size.names);
  map.megabytes("tag_overhead_sz_mb", 0);
  map.megabytes("text_overhead_sz_mb", 0);
  map.megabytes("total_index_memory_sz_mb", size.total());
  map.megabytes("geoshapes_sz_mb", 0);
  map.ratio("records_per_doc_avg", size.postings, index.docs().size());
  map.ratio("bytes_per_record_avg", size.text + size.tags + size.numbers, size.postings);
  map["offsets_per_term_avg"].real(0);
  map["offset_bits_per_record_avg"].real(0);
}

void report_collector(Reply reply) {
  InfoMap map(reply);
  for (const char* key : {"bytes_collected", "total_ms_run", "total_cycles", "average_cycle_time_ms",
                          "last_run_time_ms", "gc_numeric_trees_missed", "gc_blocks_denied"})
    map[key].real(0);
}

void report_cursors(const Search& search, const LiveIndex& index, Reply reply) {
  InfoMap map(reply);
  map["global_idle"].integer(search.cursors.size());
  map["global_total"].integer(search.cursors.size());
  map["index_capacity"].integer(search.settings.cursors_per_index);
  map["index_total"].integer(search.cursors.count_of(index));
}

void report_failures(const Search& search, const LiveIndex& index, Reply reply) {
  const LiveIndex::Failures& failures = index.failures();
  InfoMap map(reply);
  map["indexing failures"].integer(failures.count);
  map.name("last indexing error", failures.count > 0 ? failures.last_problem : "N/A");
  map["last indexing error key"].bulk(failures.count > 0 ? failures.last_key : "N/A");
  map.name("background indexing status",
           index.is_scanning() && search.catalog.is_scan_paused() ? "Paused at maxmemory" : "OK");
}

Status ft_info(Search& search, Call& call) {
  const auto index = DUNLIN_TRY(search.open(call, 1));
  const search::Definition& definition = index->definition();
  search.cursors.remove_stale(call.now());
  InfoMap map(call.reply());
  map.name("index_name", definition.name);
  map.names("index_options", flags_of(definition));
  report_keys(definition, map["index_definition"]);
  map["attributes"].array(definition.fields.size());
  for (const search::Field& field : definition.fields) report_field(field, call.reply());
  report_sizes(index->index(), map);
  map["hash_indexing_failures"].integer(index->failures().count);
  map["total_indexing_time"].real(ticks_to_micros(index->indexing_ticks()) / 1000);
  map["indexing"].integer(index->is_scanning() ? 1 : 0);
  map["percent_indexed"].real(index->progress());
  map["number_of_uses"].integer(index->use_count);
  map["cleaning"].integer(0);
  report_collector(map["gc_stats"]);
  report_cursors(search, *index, map["cursor_stats"]);
  if (definition.stop_words) map["stopwords_list"].bulk_array(*definition.stop_words);
  report_failures(search, *index, map["Index Errors"]);
  return {};
}

Status ft_list(Search& search, Call& call) {
  call.reply().set(search.catalog.indexes().size());
  for (const auto& [name, index] : search.catalog.indexes()) reply_name(call.reply(), name);
  return {};
}

Status ft_tagvals(Search& search, Call& call) {
  const auto index = DUNLIN_TRY(search.open(call, 1));
  const auto place = index->definition().find(call.arg(2));
  if (!place) return Error("No such field");
  if (index->definition().fields[*place].type != search::FieldType::kTag) return Error("Not a tag field");
  const search::TermDictionary& tags = index->index().field(*place).tags;
  Reply reply = call.reply();
  reply.set(tags.term_count());
  tags.for_each("", [&reply](const search::TermDictionary::Term& tag) {
    reply.bulk(tag.text());
    return !reply.overflowed();
  });
  return {};
}

Status ft_config(Search& search, Call& call) {
  const Config& config = search.config();
  if (call.is(1, "SET")) {
    const std::string_view setting = setting_called(call.arg(2));
    if (setting.empty()) return Error("Invalid option");
    if (call.size() != 4) return Error("FT.CONFIG SET takes one option and one value");
    const Config::Change change{setting, call.arg(3)};
    DUNLIN_TRY(config.change({&change, 1}, false));
    return call.reply().ok();
  }
  const bool shows_help = call.is(1, "HELP");
  if (!shows_help && !call.is(1, "GET")) return Error("No such configuration action");
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  size_t count = 0;
  for (const auto& [old_name, setting] : old_names()) {
    if (!glob_match(call.arg(2), old_name, LetterCase::kIgnored)) continue;
    ++count;
    if (!reply.is_resp3()) reply.array(shows_help ? 5 : 2);
    reply.simple(old_name);
    if (shows_help) {
      if (reply.is_resp3()) reply.map(2);
      reply.simple("Description");
      reply.simple(config.find(setting)->summary);
      reply.simple("Value");
    }
    reply.bulk(config.text_of(setting));
  }
  return reply.is_resp3() ? reply.map_at(start, count) : reply.array_at(start, count);
}

constexpr Command kReportCommands[] = {
    {.name = "ft.info",
     .run = with<ft_info>,
     .arity = 2,
     .flags = kReadOnly,
     .syntax = "index",
     .summary = "Get an index's definition, sizes, progress and errors."},
    {.name = "ft._list",
     .run = with<ft_list>,
     .arity = 1,
     .flags = kReadOnly,
     .categories = kCatSearch | kCatAdmin | kCatSlow,
     .summary = "Get the names of all indexes."},
    {.name = "ft.tagvals",
     .run = with<ft_tagvals>,
     .arity = 3,
     .flags = kReadOnly,
     .categories = kCatSearch | kCatSlow | kCatDangerous,
     .syntax = "index field",
     .summary = "Get the distinct tags of a field."},
    {.name = "ft.config",
     .run = with<ft_config>,
     .arity = -3,
     .flags = kAdmin | kNoScript,
     .syntax = "<GET|SET|HELP> option [value]",
     .summary = "Read or change a search setting by its old name."},
};

}  // namespace

std::span<const Command> report_commands() { return kReportCommands; }

}  // namespace dunlin::indexes
