#include "dunlin/persistence/aof_writer.h"

#include <mutex>
#include <utility>

namespace dunlin::aof {
namespace {

constexpr size_t kLargestKeptBuffer = 1 << 20;

/// If a torn end cannot be cut off, the next attempt writes the same bytes over it.
Status write_whole(File& file, uint64_t offset, std::string_view bytes) {
  if (bytes.empty()) return {};
  Status written = file.write_at(offset, bytes);
  if (!written) std::ignore = file.truncate(offset);
  return written;
}

}  // namespace

struct Writer::Job {
  /// For whichever thread comes first; the other waits.
  void run() {
    std::call_once(once, [this] {
      written = write_whole(*file, offset, bytes);
      synced = file->sync();
    });
  }

  File* file = nullptr;
  uint64_t offset = 0;
  std::string bytes;
  uint64_t position = 0;
  Status written;
  Status synced;
  std::once_flag once;
  /// The writer has taken the outcome, and may be gone.
  bool collected = false;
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

size_t Writer::unwritten_bytes() const { return pending_.size() + (job_ ? job_->bytes.size() : 0); }

void Writer::end_batch() {
  if (ended_ < pending_.size()) {
    batch_.add(std::string_view(pending_).substr(ended_));
    if (checksums_) batch_.end(pending_);
  }
  ended_ = pending_.size();
}

void Writer::write() {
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

void Writer::start_sync() {
  end_batch();
  job_ = std::make_shared<Job>();
  job_->file = file_.get();
  job_->offset = size_;
  job_->position = appended_;
  if (std::exchange(ended_, 0) > 0) job_->bytes.swap(pending_);
  background_.run([job = job_] { job->run(); },
                  [this, job = job_, notify = on_job_done_] {
                    if (job->collected) return;
                    await_job();
                    notify();
                  });
}

void Writer::await_job() {
  const std::shared_ptr<Job> job = std::exchange(job_, nullptr);
  if (!job) return;
  job->run();
  job->collected = true;
  write_status_ = job->written;
  sync_status_ = job->synced;
  if (write_status_) {
    size_ += job->bytes.size();
    written_ = job->position;
  } else {
    pending_.insert(0, job->bytes);
    ended_ = job->bytes.size();
  }
  if (sync_status_) synced_ = written_;
}

}  // namespace dunlin::aof
