#include "dunlin/observability/prometheus_text.h"

#include <fmt/format.h>

#include <cstdint>

namespace dunlin {
namespace {

/// A label must be valid UTF-8, so bytes other than printable ASCII read as `\xff` once it is parsed.
std::string label_text(std::string_view bytes) {
  std::string text;
  for (const char c : bytes) {
    if (c < ' ' || c > '~') {
      text += fmt::format("\\\\x{:02x}", static_cast<uint8_t>(c));
    } else if (c == '\\') {
      text += R"(\\x5c)";  // or two values could read the same
    } else {
      text += c == '"' ? "\\\"" : std::string_view(&c, 1);
    }
  }
  return text;
}

}  // namespace

void PrometheusText::start(std::string_view name, Kind kind, std::string_view help) {
  constexpr std::string_view kKindNames[] = {"gauge", "counter", "summary", "histogram"};
  name_ = fmt::format("redis_{}", name);
  heading_ =
      fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name_, help, kKindNames[static_cast<size_t>(kind)]);
}

void PrometheusText::sample(double value, Labels labels, std::string_view suffix) {
  text_.append(std::exchange(heading_, {})).append(name_).append(suffix);
  char separator = '{';
  for (const auto& [label, text] : labels)
    text_ += fmt::format("{}{}=\"{}\"", std::exchange(separator, ','), label, label_text(text));
  text_ += fmt::format("{} {}\n", labels.size() > 0 ? "}" : "", value);
}

}  // namespace dunlin
