#pragma once

#include <functional>
#include <memory>

#include "dunlin/base/background.h"
#include "dunlin/base/clock.h"
#include "dunlin/memory/compression/batch.h"
#include "dunlin/memory/compression/learner.h"

namespace dunlin {

/// Keeps what the values have in common, the dictionary and the lists of field names, and encodes batches
/// with it. It knows nothing of which values to compress, or when.
class Compressor {
 public:
  /// What became of the encoding of a batch.
  struct Outcome {
    /// Without the time for learning, which has a pace of its own.
    Ticks duration = 0;
    /// The batch helped towards a dictionary, whether it shrank or not.
    bool was_sampled = false;
  };
  struct Stats {
    uint64_t dictionaries_learnt = 0;
    Ticks off_the_loop = 0;
  };

  explicit Compressor(Background& background);

  std::shared_ptr<CompressionBatch> new_batch(
      CompressionBatch::Keep keep = CompressionBatch::Keep::kWhatShrinks);
  void add(CompressionBatch& batch, int table, const Entry& entry) { batch.add(table, entry, *name_lists_); }
  /// Whether a batch may gain from the value, however warm it is.
  bool could_shrink(const Entry& entry) const {
    const CompressedText* text = entry.compressed();
    return text ? is_outdated(*text) : CompressionBatch::least_size(entry) > 0;
  }
  /// Whether a compressed value should be encoded again: it is rough, lacks the dictionary that there now
  /// is, or is among the last users of an old one.
  bool is_outdated(const CompressedText& text) const;

  /// Thoroughly, and learning from it. There is one such batch at a time. `done` is not called after
  /// abandon().
  void encode_later(std::shared_ptr<CompressionBatch> batch, std::function<void(Outcome)> done);
  bool is_encoding() const { return job_ != nullptr; }
  void abandon();
  /// The same on this thread, which it may hold for 0.1 s. Requires !is_encoding().
  Outcome encode_now(CompressionBatch& batch);
  /// At about 3 ns a byte.
  void encode_roughly(CompressionBatch& batch);

  /// A step of freeing the lists of names that no value has. Tells whether that ended a round of all.
  bool sweep() { return name_lists_->sweep(); }
  /// Call it after each pass over all keys. It lets go of a dictionary that a whole pass found no use for.
  void end_pass();
  /// Drops every byte that came from a value. A dictionary stays only as long as values that need it.
  void forget();

  const CompressionLedger& ledger() const { return *ledger_; }
  /// Dictionaries, lists of names, and samples.
  size_t overhead_bytes() const;
  /// Changes whenever values that did not shrink deserve another try.
  uint64_t generation() const { return generation_; }

  Stats stats;

 private:
  struct Job;

  std::shared_ptr<Job> make_job();
  void finish(const Job& job);

  Background& background_;
  std::shared_ptr<CompressionLedger> ledger_ = std::make_shared<CompressionLedger>();
  /// Both are null until the first batch. They are the same while nothing has been learnt.
  DictionaryRef no_dictionary_;
  DictionaryRef dictionary_;
  std::shared_ptr<NameLists> name_lists_;
  /// While there is a job, it alone may touch this.
  std::shared_ptr<DictionaryLearner> learner_;
  size_t learner_bytes_ = 0;
  std::shared_ptr<Job> job_;
  uint64_t generation_ = 0;
  uint64_t generation_of_last_pass_ = 0;
};

}  // namespace dunlin
