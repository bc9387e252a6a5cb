#include "dunlin/memory/compression/compressor.h"

#include <cassert>
#include <ctime>

namespace dunlin {
namespace {

/// With fewer values than this, an old dictionary costs more than it saves.
constexpr size_t kFewUsers = 128;
/// Less than this cannot show whether values resemble each other.
constexpr size_t kTellingBytes = 16 * 1024;

/// Leaves out the time in which the thread waited for a CPU, which would make good work look too slow to pay.
Ticks thread_ticks() {
  timespec spent{};
  if (clock_gettime(CLOCK_THREAD_CPUTIME_ID, &spent) != 0) return read_ticks();
  return micros_to_ticks(spent.tv_sec * 1'000'000 + spent.tv_nsec / 1000);
}

}  // namespace

/// All that the other thread touches.
struct Compressor::Job {
  void run(CompressionBatch& batch) {
    const Ticks start = thread_ticks();
    const std::string_view texts = batch.all_texts();
    if (texts.size() < kTellingBytes || is_repetitive(texts, dictionary)) {
      outcome.was_sampled = learner->sample(batch.texts());
      if (learner->has_enough_samples()) learn();
      Encoder encoder(dictionary, Encoder::Effort::kThorough);
      learner->note_outcome(texts.size(), batch.encode(encoder));
    }
    outcome.duration = ticks_between(start + in_learning, thread_ticks());
  }

  void learn() {
    const Ticks start = thread_ticks();
    DictionaryRef better = learner->learn(dictionary);
    has_learnt = better != dictionary;
    dictionary = std::move(better);
    in_learning = ticks_between(start, thread_ticks());
  }

  std::shared_ptr<DictionaryLearner> learner;
  DictionaryRef dictionary;
  bool has_learnt = false;
  Ticks in_learning = 0;
  Outcome outcome;
};

Compressor::Compressor(Background& background)
    : background_(background),
      name_lists_(std::make_shared<NameLists>(ledger_)),
      learner_(std::make_shared<DictionaryLearner>(ledger_)) {}

std::shared_ptr<CompressionBatch> Compressor::new_batch(CompressionBatch::Keep keep) {
  if (!no_dictionary_) no_dictionary_ = dictionary_ = DictionaryRef::make("", ledger_);
  return std::make_shared<CompressionBatch>(no_dictionary_, keep);
}

bool Compressor::is_outdated(const CompressedText& text) const {
  if (text.is_rough()) return true;
  if (text.dictionary() == dictionary_) return false;
  return text.dictionary()->empty() || text.dictionary()->ref_count() < kFewUsers;
}

std::shared_ptr<Compressor::Job> Compressor::make_job() {
  assert(!is_encoding());
  return std::make_shared<Job>(Job{.learner = learner_, .dictionary = dictionary_});
}

void Compressor::encode_later(std::shared_ptr<CompressionBatch> batch, std::function<void(Outcome)> done) {
  job_ = make_job();
  background_.run_in(
      Lane::kCompressing, [job = job_, batch = std::move(batch)] { job->run(*batch); },
      [this, job = job_, done = std::move(done)] {
        stats.off_the_loop += job->outcome.duration + job->in_learning;
        if (job != job_) return;
        job_.reset();
        finish(*job);
        done(job->outcome);
      });
}

void Compressor::abandon() {
  if (!std::exchange(job_, nullptr)) return;
  learner_ = std::make_shared<DictionaryLearner>(ledger_);
  learner_bytes_ = 0;
}

Compressor::Outcome Compressor::encode_now(CompressionBatch& batch) {
  const auto job = make_job();
  job->run(batch);
  finish(*job);
  return job->outcome;
}

void Compressor::finish(const Job& job) {
  learner_bytes_ = learner_->memory_usage();
  if (!job.has_learnt) return;
  dictionary_ = job.dictionary;
  ++generation_;
  ++stats.dictionaries_learnt;
}

void Compressor::encode_roughly(CompressionBatch& batch) {
  Encoder encoder(dictionary_, Encoder::Effort::kRough);
  batch.encode(encoder);
}

void Compressor::end_pass() {
  const bool had_whole_pass = std::exchange(generation_of_last_pass_, generation_) == generation_;
  if (!had_whole_pass || !dictionary_ || dictionary_->empty() || dictionary_->ref_count() > 1) return;
  // The learner does not start afresh, or data that gains too little would be learnt again and again.
  dictionary_ = no_dictionary_;
}

void Compressor::forget() {
  job_.reset();
  if (!no_dictionary_) return;
  no_dictionary_ = dictionary_ = {};
  learner_ = std::make_shared<DictionaryLearner>(ledger_);
  learner_bytes_ = 0;
  auto old_lists = std::exchange(name_lists_, std::make_shared<NameLists>(ledger_));
  if (ledger_->name_lists > 0)
    background_.run([lists = std::move(old_lists)]() mutable { lists.reset(); }, {});
}

size_t Compressor::overhead_bytes() const {
  return ledger_->shared_bytes + name_lists_->memory_usage() + learner_bytes_;
}

}  // namespace dunlin
