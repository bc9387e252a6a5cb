#pragma once

#include <fmt/format.h>

#include <array>
#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>

#include "dunlin/base/signal.h"
#include "dunlin/engine/listener_order.h"

namespace dunlin {

/// In the order in which INFO prints them.
enum class InfoSection : uint8_t {
  kServer,
  kClients,
  kMemory,
  kPersistence,
  kStats,
  kReplication,
  kCpu,
  kModules,
  kCommandStats,
  kErrorStats,
  kLatencyStats,
  kCluster,
  kKeyspace,
  kKeySizes,
  kHotKeys,
  /// Only when asked for by its name.
  kDebug,
};
inline constexpr size_t kInfoSectionCount = static_cast<size_t>(InfoSection::kDebug) + 1;

/// Collects the `name:value` lines of INFO.
class InfoWriter {
 public:
  /// Line breaks become underscores, so that text from users cannot forge a line.
  void add(std::string_view name, std::string_view value);
  /// A flag is written as 0 or 1.
  void add(std::string_view name, std::integral auto value) { add(name, std::to_string(+value)); }
  template <class... Values>
  void format(std::string_view name, fmt::format_string<Values...> pattern, Values&&... values) {
    add(name, fmt::format(pattern, std::forward<Values>(values)...));
  }
  /// Also adds `name`_human.
  void add_size(std::string_view name, size_t bytes);
  void start_section(std::string_view title);

  const std::string& text() const { return text_; }

 private:
  std::string text_;
};

/// Each feature adds its own lines to the sections.
class InfoSources {
 public:
  Signal<void(InfoWriter&), InfoOrder>& operator[](InfoSection section) {
    return sections_[static_cast<size_t>(section)];
  }

 private:
  std::array<Signal<void(InfoWriter&), InfoOrder>, kInfoSectionCount> sections_;
};

}  // namespace dunlin
