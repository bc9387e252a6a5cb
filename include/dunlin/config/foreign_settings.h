#pragma once

#include <cstdint>
#include <deque>
#include <string>

#include "dunlin/config/setting.h"

namespace dunlin {

class Config;

/// The directives of Redis and Valkey for parts that Dunlin lacks. Those that only tune such a part are
/// checked and remembered (kWithoutEffect). Those that switch one on are refused, since ignoring them would
/// mislead.
class ForeignSettings {
 public:
  explicit ForeignSettings(Config& config);

 private:
  /// Each binds a new variable. The default of a choice is its first name.
  Binding flag(bool initial);
  Binding number(int64_t initial, int64_t min, int64_t max);
  Binding size(int64_t initial, int64_t min = 0);
  Binding text(const char* initial);
  Binding choice(std::initializer_list<std::string_view> names);
  void add(std::string_view name, Binding value, std::string_view reason, unsigned flags = 0,
           std::string_view alias = {});

  void add_those_of_redis_8();
  void add_those_of_valkey();
  void add_newer_cluster_settings();

  Config& config_;
  std::deque<bool> flags_;
  std::deque<int64_t> numbers_;
  std::deque<std::string> texts_;
};

void log_lack_of_effect(const Setting& setting);

}  // namespace dunlin
