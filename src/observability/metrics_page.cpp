#include "dunlin/observability/metrics_page.h"

#include <set>

#include "dunlin/base/function_ref.h"
#include "dunlin/observability/command_log.h"
#include "dunlin/observability/key_size_report.h"
#include "dunlin/observability/latency_events.h"
#include "dunlin/observability/latency_tracking.h"
#include "dunlin/observability/prometheus_text.h"

namespace dunlin {
namespace {

void write_command_counters(const MetricsPage::Parts& parts, PrometheusText& out) {
  const auto counter = [&](std::string_view name, std::string_view help,
                           FunctionRef<double(const CommandStats&)> value_of) {
    out.start(name, PrometheusText::Kind::kCounter, help);
    for (const RegisteredCommand& command : parts.commands.all()) {
      const CommandStats& stats = command.stats;
      if (stats.calls + stats.rejected + stats.failed > 0)
        out.sample(value_of(stats), {{"cmd", command.name}});
    }
  };
  counter("commands_total", "Calls of each command.", [](const auto& stats) { return stats.calls; });
  counter("commands_duration_seconds_total", "Time spent in each command.",
          [](const auto& stats) { return ticks_to_micros(stats.ticks) / 1e6; });
  counter("commands_rejected_calls_total", "Calls refused before they ran.",
          [](const auto& stats) { return stats.rejected; });
  counter("commands_failed_calls_total", "Calls that ended in an error.",
          [](const auto& stats) { return stats.failed; });
  out.start("errors_total", PrometheusText::Kind::kCounter, "Error replies by their first word.");
  for (const auto& [code, count] : parts.stats.errors)
    out.sample(static_cast<double>(count), {{"err", code}});
}

void write_sum_and_count(const RegisteredCommand& command, PrometheusText& out) {
  out.sample(ticks_to_micros(command.stats.ticks), {{"cmd", command.name}}, "_sum");
  out.sample(static_cast<double>(command.stats.durations->count()), {{"cmd", command.name}}, "_count");
}

void write_command_percentiles(const MetricsPage::Parts& parts, const std::vector<double>& percentiles,
                               PrometheusText& out) {
  out.start("latency_percentiles_usec", PrometheusText::Kind::kSummary,
            "Percentiles of each command's durations.");
  const std::set<double> distinct(percentiles.begin(), percentiles.end());
  for (const RegisteredCommand& command : parts.commands.all()) {
    if (!command.stats.durations) continue;
    for (const double percent : distinct) {
      out.sample(ticks_to_micros(command.stats.durations->percentile(percent)),
                 {{"cmd", command.name}, {"quantile", fmt::format("{}", percent)}});
    }
    write_sum_and_count(command, out);
  }
}

void write_command_histograms(const MetricsPage::Parts& parts, PrometheusText& out) {
  out.start("commands_latencies_usec", PrometheusText::Kind::kHistogram, "Each command's durations.");
  for (const RegisteredCommand& command : parts.commands.all()) {
    if (!command.stats.durations) continue;
    const auto bucket = [&](std::string_view limit, uint64_t total) {
      out.sample(static_cast<double>(total), {{"cmd", command.name}, {"le", limit}}, "_bucket");
    };
    const std::vector<uint64_t> totals = command.stats.durations->counts_up_to_powers();
    for (size_t power = 0; power < totals.size(); ++power)
      bucket(std::to_string(int64_t{1} << power), totals[power]);
    bucket("+Inf", totals.back());
    write_sum_and_count(command, out);
  }
}

void write_slow_log_metrics(const CommandLog::Log& slow_log, PrometheusText& out) {
  const CommandLog::Record none{};
  const CommandLog::Record& last = slow_log.records.empty() ? none : slow_log.records.front();
  out.start("slowlog_length", PrometheusText::Kind::kGauge, "Commands in SLOWLOG.");
  out.sample(static_cast<double>(slow_log.records.size()));
  out.start("slowlog_last_id", PrometheusText::Kind::kGauge, "The id of the last command in SLOWLOG.");
  out.sample(static_cast<double>(last.id));
  out.start("last_slow_execution_duration_seconds", PrometheusText::Kind::kGauge,
            "The duration of the last command in SLOWLOG.");
  out.sample(static_cast<double>(last.amount) / 1e6);
}

void write_command_log_metrics(const CommandLog& logs, PrometheusText& out) {
  out.start("commandlog_entries_total", PrometheusText::Kind::kCounter,
            "Commands that went into each COMMANDLOG.");
  for (const CommandLog::Log* log : {&logs.slow(), &logs.large_requests(), &logs.large_replies()})
    out.sample(static_cast<double>(log->total), {{"type", log->name}});
}

void write_spike_metrics(const SpikeHistories& histories, PrometheusText& out) {
  out.start("latency_spike_last", PrometheusText::Kind::kGauge, "When each event last had a spike.");
  for (const auto& [event, history] : histories)
    out.sample(static_cast<double>(history.spikes.back().unix_seconds), {{"event_name", event}});
  out.start("latency_spike_duration_seconds", PrometheusText::Kind::kGauge,
            "The length of each event's last spike.");
  for (const auto& [event, history] : histories)
    out.sample(static_cast<double>(history.spikes.back().millis) / 1000, {{"event_name", event}});
}

}  // namespace

std::string MetricsPage::render() const {
  parts.engine.begin_batch();
  PrometheusText out;
  write_info_metrics(parts.info, out);
  write_command_counters(parts, out);
  write_command_percentiles(parts, latency_tracking.percentiles(), out);
  write_command_histograms(parts, out);
  write_slow_log_metrics(command_log.slow(), out);
  write_command_log_metrics(command_log, out);
  key_sizes.write_metrics(out);
  write_spike_metrics(latency_events.histories(), out);
  return out.take();
}

}  // namespace dunlin
