#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

#include "dunlin/containers/compressed_text.h"

namespace dunlin {

/// Decides when the data calls for a new dictionary, and makes it with zstd's trainer.
///
/// A *trial* samples the values that come to be compressed, trains on four fifths of them, and compares the
/// result with the present dictionary on the others. Trials take about 0.1 s, so after the first there is one
/// only when the ratio of compression has moved, or after a long while. Each that fails doubles the least
/// amount of data before the next.
///
/// It may be used on any thread, but on one at a time.
class DictionaryLearner {
 public:
  explicit DictionaryLearner(std::shared_ptr<CompressionLedger> ledger) : ledger_(std::move(ledger)) {}

  /// Takes samples, if a trial is under way. Tells whether it took any.
  bool sample(std::span<const std::string_view> texts);
  bool has_enough_samples() const { return samples_.size() >= kSampleBytes; }
  /// Ends the trial, and returns the better dictionary. Requires has_enough_samples().
  DictionaryRef learn(DictionaryRef present);
  /// Tells it how well the present dictionary does.
  void note_outcome(size_t text_bytes, size_t encoded_bytes);

  size_t memory_usage() const;

 private:
  static constexpr size_t kSampleBytes = 320 * 1024;
  static constexpr size_t kLeastGap = 512 * 1024;

  std::shared_ptr<CompressionLedger> ledger_;

  bool is_sampling_ = true;
  /// One after the other, as the trainer wants them.
  std::string samples_;
  std::vector<size_t> sample_sizes_;
  /// A value that did not shrink comes again, and a dictionary that knew it by heart would seem to work.
  std::unordered_set<uint64_t> sample_hashes_;

  /// Encoded bytes over text bytes: what the last trial leads one to expect, and what the last window had.
  double expected_share_ = 1;
  double latest_share_ = 0;
  size_t window_text_bytes_ = 0;
  size_t window_encoded_bytes_ = 0;
  size_t bytes_since_trial_ = 0;
  size_t gap_ = kLeastGap;
};

}  // namespace dunlin
