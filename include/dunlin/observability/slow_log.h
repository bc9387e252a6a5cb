#pragma once

#include <deque>
#include <string>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/latency.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

class Call;

/// SLOWLOG.
class SlowLog {
 public:
  using Parts = Uses<CommandTable, Config, EngineEvents, Latency>;

  struct Record {
    int64_t id;
    int64_t unix_seconds;
    int64_t micros;
    /// Shortened, and without credentials.
    std::vector<std::string> words;
    std::string address;
    std::string client_name;
  };

  explicit SlowLog(const Parts& parts);

  /// The newest first.
  const std::deque<Record>& records() const { return records_; }

 private:
  Status apply_settings();
  void add(const Call& call, Ticks duration);

  Status get(Call& call) const;
  Status length(Call& call) const;
  Status reset(Call& call);

  Parts parts_;
  int64_t threshold_micros_ = 10'000;
  int64_t max_length_ = 128;
  int64_t next_id_ = 0;
  std::deque<Record> records_;
  Listeners listeners_;
};

}  // namespace dunlin
