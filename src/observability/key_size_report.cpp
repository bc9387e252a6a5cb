#include "dunlin/observability/key_size_report.h"

#include <stdexcept>

#include "dunlin/engine/call.h"
#include "dunlin/observability/prometheus_text.h"
#include "dunlin/types/hash.h"
#include "dunlin/types/list.h"
#include "dunlin/types/set.h"
#include "dunlin/types/string.h"
#include "dunlin/types/zset.h"

namespace dunlin {
namespace {

struct SizedType {
  ValueType type;
  std::string_view info_name;
};
constexpr SizedType kSizedTypes[SizeHistograms::kTypes] = {{String::kType, "strings"},
                                                           {List::kType, "lists"},
                                                           {Set::kType, "sets"},
                                                           {ZSet::kType, "zsets"},
                                                           {Hash::kType, "hashes"}};

/// "512", "1K", "2M".
std::string bin_label(size_t bin) {
  constexpr std::string_view kUnits[] = {"", "K", "M", "G", "T", "P", "E"};
  const size_t unit = bin == 0 ? 0 : (bin - 1) / 10;
  return fmt::format("{}{}", SizeHistograms::start_of(bin) >> (unit * 10), kUnits[unit]);
}

KeyMemory::Histogram used_bins(const SizeHistograms& sizes, ValueType type) {
  KeyMemory::Histogram counts;
  for (size_t bin = 0; bin < sizes.bin_count(); ++bin) {
    if (sizes.count(type, bin) != 0) counts[bin] = sizes.count(type, bin);
  }
  return counts;
}

std::string bins_text(const KeyMemory::Histogram& counts) {
  std::string text;
  for (const auto& [bin, count] : counts)
    text += fmt::format("{}{}={}", text.empty() ? "" : ",", bin_label(bin), count);
  return text;
}

// A bucket holds the sizes up to its `le`, which is one less than where the next bin starts.
void write_size_histogram(const SizeHistograms& sizes, ValueType type, std::string_view db,
                          PrometheusText& out) {
  size_t bins = sizes.bin_count();
  while (bins > 0 && sizes.count(type, bins - 1) == 0) --bins;
  if (bins == 0) return;
  const std::string_view name = kind_of(type).name;
  double keys = 0;
  for (size_t bin = 0; bin < bins; ++bin) {
    keys += static_cast<double>(sizes.count(type, bin));
    const std::string limit = std::to_string(SizeHistograms::start_of(bin + 1) - 1);
    out.sample(keys, {{"db", db}, {"type", name}, {"le", limit}}, "_bucket");
  }
  out.sample(keys, {{"db", db}, {"type", name}, {"le", "+Inf"}}, "_bucket");
  out.sample(static_cast<double>(sizes.total_size(type)), {{"db", db}, {"type", name}}, "_sum");
  out.sample(keys, {{"db", db}, {"type", name}}, "_count");
}

}  // namespace

KeySizeReport::KeySizeReport(const Parts& parts)
    : parts_(parts),
      memory_(parts),
      check_after_request_(parts.events.request_done, [this](Client& /*client*/) { check_histograms(); }) {
  listeners_.add(parts.info[InfoSection::kKeySizes], [this](InfoWriter& out) { write_info(out); });
  const auto set_checking = [this](Call& call) -> Status {
    const int64_t wanted = DUNLIN_TRY(call.integer(2));
    check_after_request_.set_active(wanted != 0);
    return call.reply().ok();
  };
  parts.debug_actions.push_back(
      {"keysizes-hist-assert", 3, set_checking, "<0|1>",
       "With 1, count all keys again after each request, and crash if INFO keysizes differs."});
}

void KeySizeReport::write_info(InfoWriter& out) const {
  for (const Database& db : parts_.keyspace) {
    if (db.table().empty()) continue;
    const SizeHistograms sizes = db.table().size_histograms();
    const auto write = [&](std::string_view name, std::string_view unit, const KeyMemory::Histogram& counts) {
      if (!counts.empty())
        out.add(fmt::format("db{}_distrib_{}_{}", db.index(), name, unit), bins_text(counts));
    };
    for (const auto& [type, name] : kSizedTypes)
      write(name, type == String::kType ? "sizes" : "items", used_bins(sizes, type));
    for (const auto& [type, name] : kSizedTypes) write(name, "sizes", memory_.histogram(db, type));
  }
}

void KeySizeReport::write_metrics(PrometheusText& out) const {
  const auto write_types = [&](std::span<const SizedType> types) {
    for (const Database& db : parts_.keyspace) {
      if (db.table().empty()) continue;
      const SizeHistograms sizes = db.table().size_histograms();
      for (const SizedType& each : types)
        write_size_histogram(sizes, each.type, fmt::format("db{}", db.index()), out);
    }
  };
  out.start("db_string_size_bytes", PrometheusText::Kind::kHistogram, "The lengths of the present strings.");
  write_types(std::span(kSizedTypes).first(1));
  out.start("db_collection_items", PrometheusText::Kind::kHistogram,
            "The numbers of elements in the present lists, sets, sorted sets and hashes.");
  write_types(std::span(kSizedTypes).subspan(1));
}

void KeySizeReport::check_histograms() const {
  for (const Database& db : parts_.keyspace) {
    SizeHistograms counted;
    db.table().for_each([&](const Entry& entry) { counted.add(entry); });
    if (counted != db.table().size_histograms())
      throw std::logic_error(fmt::format("The sizes of database {} are miscounted", db.index()));
  }
}

}  // namespace dunlin
