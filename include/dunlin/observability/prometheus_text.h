#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

namespace dunlin {

/// Writes Prometheus's text format. Every name gets the prefix `redis_`.
class PrometheusText {
 public:
  enum class Kind { kGauge, kCounter, kSummary, kHistogram };
  using Labels = std::initializer_list<std::pair<std::string_view, std::string_view>>;

  /// The samples that follow belong to this metric. One without samples is left out.
  void start(std::string_view name, Kind kind, std::string_view help);
  /// Label values may be any bytes.
  void sample(double value, Labels labels = {}, std::string_view suffix = "");

  std::string take() { return std::move(text_); }

 private:
  std::string name_;
  std::string heading_;
  std::string text_;
};

}  // namespace dunlin
