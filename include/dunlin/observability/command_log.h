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

/// COMMANDLOG's three logs, of which the first is also SLOWLOG.
class CommandLog {
 public:
  using Parts = Uses<CommandTable, Config, EngineEvents, Latency>;

  struct Record {
    int64_t id;
    int64_t unix_seconds;
    /// Microseconds or bytes.
    int64_t amount;
    /// Shortened, and without credentials.
    std::vector<std::string> words;
    std::string address;
    std::string client_name;
  };
  struct Log {
    std::string_view name;
    /// The least amount that is logged; -1 for none.
    int64_t threshold;
    int64_t max_length = 128;
    /// The records that it ever took, which is the id of the next.
    int64_t total = 0;
    /// The newest first.
    std::deque<Record> records;

    void add(const Call& call, int64_t amount);
  };

  explicit CommandLog(const Parts& parts);

  const Log& slow() const { return slow_; }
  const Log& large_requests() const { return large_requests_; }
  const Log& large_replies() const { return large_replies_; }

 private:
  void add_commands();
  void add_settings();
  Status apply_settings();
  void slow_call(const Call& call, Ticks duration);
  void large_call(const Call& call);

  Result<Log*> log_of(const Call& call);
  Status get(Call& call);
  Status length(Call& call);
  Status reset(Call& call);

  Parts parts_;
  Log slow_{.name = "slow", .threshold = 10'000};
  Log large_requests_{.name = "large-request", .threshold = 1 << 20};
  Log large_replies_{.name = "large-reply", .threshold = 1 << 20};
  Listeners listeners_;
};

}  // namespace dunlin
