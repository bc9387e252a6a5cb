#pragma once

#include <cstdint>
#include <deque>
#include <string>

namespace dunlin {

class Config;

/// The directives of Redis for parts that Dunlin lacks. Those that only tune such a part are checked and
/// remembered (kWithoutEffect). Those that switch one on are refused, since ignoring them would mislead.
class ForeignSettings {
 public:
  explicit ForeignSettings(Config& config);

 private:
  std::deque<bool> flags_;
  std::deque<int64_t> numbers_;
  std::deque<std::string> texts_;
  size_t endpoint_type_ = 0;
};

}  // namespace dunlin
