#pragma once

#include <array>
#include <cstdint>

#include "dunlin/clients/client_report.h"
#include "dunlin/config/setting.h"

namespace dunlin {

/// The value of `client-output-buffer-limit`.
class OutputLimits {
 public:
  /// A size of 0 is no limit.
  struct Limit {
    size_t hard = 0;
    size_t soft = 0;
    int64_t soft_seconds = 0;
  };

  const Limit& of(ClientType type) const { return limits_[index_of(type)]; }
  /// Text changes only the classes that it names.
  Binding binding();

 private:
  static size_t index_of(ClientType type) {
    if (type == ClientType::kReplica) return 1;
    return type == ClientType::kSubscriber ? 2 : 0;
  }
  Status parse(std::string_view text);
  std::string format() const;

  std::array<Limit, 3> limits_{{{},
                                {.hard = 256 << 20, .soft = 64 << 20, .soft_seconds = 60},
                                {.hard = 32 << 20, .soft = 8 << 20, .soft_seconds = 60}}};
};

}  // namespace dunlin
