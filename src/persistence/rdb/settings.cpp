#include "dunlin/persistence/rdb/settings.h"

#include <chrono>
#include <climits>
#include <thread>

#include "dunlin/base/text.h"
#include "dunlin/config/config.h"

namespace dunlin {
namespace {

Binding bind_save_rules(std::vector<RdbSettings::SaveRule>& rules) {
  const auto parse = [&rules](std::string_view text) -> Status {
    constexpr ErrorText kInvalid{"Invalid save parameters"};
    const auto words = split_words(text);
    if (!words || words->size() % 2 != 0) return kInvalid;
    std::vector<RdbSettings::SaveRule> parsed;
    for (size_t i = 0; i < words->size(); i += 2) {
      parsed.push_back(
          {parse_integer((*words)[i]).value_or(-1), parse_integer((*words)[i + 1]).value_or(-1)});
      if (parsed.back().seconds < 1 || parsed.back().changes < 0) return kInvalid;
    }
    rules = std::move(parsed);
    return {};
  };
  const auto format = [&rules] {
    std::vector<std::string> pairs;
    pairs.reserve(rules.size());
    for (const auto& rule : rules) pairs.push_back(fmt::format("{} {}", rule.seconds, rule.changes));
    return join(pairs, " ");
  };
  return {.parse = parse, .format = format, .accepts = "pairs of seconds and changes"};
}

/// Adds a pause to `on_key`. A negative one is a microsecond for every so many keys.
std::function<void()> with_key_delay(int64_t micros, std::function<void()> on_key) {
  if (micros == 0) return on_key;
  return [micros, on_key = std::move(on_key), keys = int64_t{0}]() mutable {
    if (on_key) on_key();
    if (micros > 0 || ++keys % micros == 0)
      std::this_thread::sleep_for(std::chrono::microseconds(micros > 0 ? micros : 1));
  };
}

}  // namespace

Binding bind_file_name(std::string& variable, std::string_view problem) {
  Binding binding = bind_text(variable);
  binding.parse = [&variable, problem](std::string_view text) -> Status {
    if (text.empty() || text.find_first_of("/\\") != std::string_view::npos) return ErrorText{problem};
    variable = text;
    return {};
  };
  binding.accepts = "a name without slashes";
  return binding;
}

RdbSettings::RdbSettings(Config& config) {
  config.add(
      {.name = "save",
       .value = bind_save_rules(rules),
       .flags = kManyWords | kAccumulates,
       .summary = "Take a snapshot after so many seconds if there were so many changes. Empty for never."});
  config.add({.name = "dbfilename",
              .value = bind_file_name(file_name, "dbfilename can't be a path, just a filename"),
              .flags = kProtectedSetting,
              .summary = "The snapshot's file."});
  config.add({.name = "rdbcompression",
              .value = bind_enum(compression, {"no", "yes", "lz4"}),
              .summary = "Compress long strings with LZF, or the whole snapshot as an LZ4 frame."});
  config.add({.name = "rdbchecksum",
              .value = bind_flag(checksum),
              .flags = kImmutable,
              .summary = "Write and verify the checksum at the end of an RDB."});
  config.add({.name = "rdb-save-incremental-fsync",
              .value = bind_flag(syncs_early),
              .summary = "Hand a snapshot to the disk every 4 MiB, not all at the end."});
  config.add({.name = "stop-writes-on-bgsave-error",
              .value = bind_flag(stops_writes_on_error),
              .summary = "Refuse writes while there are save rules and the last snapshot failed."});
  config.add({.name = "sanitize-dump-payload",
              .value = bind_enum(sanitize, {"no", "yes", "clients"}),
              .summary = "Has no effect: files and payloads are always validated in full."});
  config.add({.name = "rdb-key-save-delay",
              .value = bind_integer(save_delay_micros, INT_MIN, INT_MAX),
              .flags = kHidden,
              .summary = "For tests: microseconds to pause after saving each key."});
  config.add({.name = "key-load-delay",
              .value = bind_integer(load_delay_micros, INT_MIN, INT_MAX),
              .flags = kHidden,
              .summary = "For tests: microseconds to pause after loading each key or command."});
}

rdb::SaveOptions RdbSettings::save_options(std::function<void()> on_key) const {
  return {.uses_lzf = uses_lzf(),
          .checksum = checksum,
          .on_key = with_key_delay(save_delay_micros, std::move(on_key))};
}

rdb::LoadOptions RdbSettings::load_options() const {
  return {.checksum = checksum && verifies_checksums, .on_key = with_key_delay(load_delay_micros, {})};
}

}  // namespace dunlin
