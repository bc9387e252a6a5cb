#pragma once

#include <cstdint>

#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/persistence/byte_stream.h"

namespace dunlin {

class Call;
class InfoWriter;

inline constexpr ErrorText kLoadingError{"LOADING Redis is loading the dataset in memory"};

/// The state of the server while it reads its data: most commands get -LOADING, and INFO and the log tell the
/// progress.
class Loading {
 public:
  using Parts = Uses<Clock, Config, Engine, EngineEvents, InfoSources, ServerState>;

  /// The server is loading for as long as this lives.
  class Scope {
   public:
    /// `total_bytes` is 0 if it is not known.
    Scope(Loading& loading, uint64_t total_bytes);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

   private:
    Loading& loading_;
  };

  /// Passes on the bytes of a Source as progress, and serves the clients in between. Requires a Scope.
  class Meter final : public Source {
   public:
    Meter(Loading& loading, Source& source) : loading_(loading), source_(source) {}

    Result<size_t> read(std::span<char> into) override;
    std::optional<uint64_t> size_hint() const override { return source_.size_hint(); }

   private:
    Loading& loading_;
    Source& source_;
  };

  explicit Loading(const Parts& parts);

  /// For a load that has to wait for its input.
  void serve_others() const { parts_.events.loop_held(); }

 private:
  double seconds() const;
  double fraction() const;
  void advance(uint64_t bytes);
  void add_info(InfoWriter& out) const;

  Parts parts_;
  int64_t serve_interval_bytes_ = 2 << 20;
  int64_t started_millis_ = 0;
  uint64_t total_bytes_ = 0;
  uint64_t loaded_bytes_ = 0;
  uint64_t served_at_bytes_ = 0;
  double logged_at_seconds_ = 0;
  Listener<Status(Call&)> gate_;
  Listeners listeners_;
};

}  // namespace dunlin
