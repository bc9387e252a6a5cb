#include "dunlin/persistence/aof/writer.h"

#include <cassert>
#include <mutex>
#include <utility>

namespace dunlin::aof {
namespace {

constexpr size_t kLargestKeptBuffer = 1 << 20;

Status write_whole(File& file, uint64_t offset, std::string_view bytes) {
  if (bytes.empty()) return {};
  Status written = file.write_at(offset, bytes);
  // If a torn end cannot be cut off, the next attempt writes the same bytes over it.
  if (!written) std::ignore = file.truncate(offset);
  return written;
}

}  // namespace

struct Writer::Job {
  /// For whichever thread comes first; the other waits.
  void run() {
    std::call_once(once, [this] {
      if (earlier) {
        earlier->run();
        written = earlier->written;
        synced = earlier->synced;
      }
      if (written) written = write_whole(*file, offset, bytes);
      if (synced && syncs) synced = file->sync();
      if (!step) return;
      const Status& ground = synced && syncs ? written : synced;
      stepped = ground ? step() : ground.error();
    });
  }

  std::shared_ptr<Job> earlier;
  File* file = nullptr;
  uint64_t offset = 0;
  std::string bytes;
  uint64_t position = 0;
  bool syncs = false;
  Step step;
  Status written;
  Status synced;
  Result<FilePtr> stepped;
  std::once_flag once;
  /// The writer has taken the outcome and may be gone, or will take it with the next job's.
  bool is_settled = false;
};

Writer::Writer(Tail tail, uint64_t position, const bool& checksums, Background& background,
               std::function<void()> on_job_done)
    : file_(std::move(tail.file)),
      size_(tail.size),
      batch_(tail.batch),
      checksums_(checksums),
      background_(background),
      on_job_done_(std::move(on_job_done)),
      appended_(position),
      written_(position),
      synced_(position) {}

size_t Writer::unwritten_bytes() const {
  size_t bytes = pending_.size();
  for (const Job* job = job_.get(); job; job = job->earlier.get()) bytes += job->bytes.size();
  return bytes;
}

void Writer::end_batch() {
  if (ended_ < pending_.size()) {
    batch_.add(std::string_view(pending_).substr(ended_));
    if (checksums_) batch_.end(pending_);
  }
  ended_ = pending_.size();
}

void Writer::write() {
  assert(!busy());
  if (pending_.empty()) return;
  end_batch();
  write_status_ = write_whole(*file_, size_, pending_);
  if (!write_status_) return;
  size_ += pending_.size();
  written_ = appended_;
  ended_ = 0;
  pending_.clear();
  if (pending_.capacity() > kLargestKeptBuffer) pending_.shrink_to_fit();
}

void Writer::sync() {
  await_job();
  if (!sync_status_) return;
  write();
  sync_status_ = file_->sync();
  if (sync_status_) synced_ = written_;
}

void Writer::start_job(bool syncs, Step step) {
  assert(!busy() || (step && !job_->step));
  end_batch();
  const std::shared_ptr<Job> earlier = std::exchange(job_, std::make_shared<Job>());
  if (earlier) earlier->is_settled = true;
  job_->earlier = earlier;
  job_->file = file_.get();
  job_->offset = size_ + (earlier ? earlier->bytes.size() : 0);
  job_->position = appended_;
  job_->syncs = syncs;
  job_->step = std::move(step);
  if (std::exchange(ended_, 0) > 0) job_->bytes.swap(pending_);
  background_.run_in(
      Lane::kSyncing, [job = job_] { job->run(); },
      [this, job = job_, notify = on_job_done_] {
        if (job->is_settled) return;
        await_job();
        notify();
      });
}

void Writer::await_job() {
  const std::shared_ptr<Job> job = std::exchange(job_, nullptr);
  if (!job) return;
  job->run();
  if (job->earlier) collect(*job->earlier);
  collect(*job);
  step_status_ = job->stepped ? Status() : job->stepped.error();
  if (!step_status_ || !*job->stepped) return;
  file_ = std::move(*job->stepped);
  size_ = 0;
  batch_ = {};
}

void Writer::collect(Job& job) {
  job.is_settled = true;
  write_status_ = job.written;
  sync_status_ = job.synced;
  if (write_status_) {
    size_ += job.bytes.size();
    written_ = job.position;
  } else {
    pending_.insert(ended_, job.bytes);
    ended_ += job.bytes.size();
  }
  if (sync_status_ && job.syncs) synced_ = written_;
}

}  // namespace dunlin::aof
