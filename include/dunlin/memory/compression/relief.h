#pragma once

#include "dunlin/memory/compression/compressor.h"
#include "dunlin/memory/compression/pace.h"
#include "dunlin/memory/compression/walk.h"

namespace dunlin {

/// Compression on the event loop's own thread, for when memory is over the limit and cannot wait.
class Relief {
 public:
  /// What a call did.
  struct Work {
    Ticks duration = 0;
    size_t saved_bytes = 0;
    size_t values = 0;
  };

  Relief(Compressor& compressor, const AccessClock& clock) : compressor_(compressor), clock_(clock) {}

  /// Whether it is too soon after the last work, or that saved too little; see CompressionPace.
  bool is_resting() const { return read_ticks() - rest_start_ < rest_; }

  /// A third of a millisecond of rough work. It takes any small value that LFU does not know to be hot, since
  /// the other choice is to lose one.
  Work before_eviction(TableSet& tables);
  /// One batch of thorough work on any values. Requires that the compressor has no other.
  Work while_loading(TableSet& tables);

 private:
  Work install(CompressionBatch& batch, TableSet& tables, Ticks start, bool was_sampled,
               int64_t least_factor);

  Compressor& compressor_;
  const AccessClock& clock_;
  KeyWalk walk_;
  CompressionPace pace_;
  Ticks rest_start_ = 0;
  Ticks rest_ = 0;
};

}  // namespace dunlin
