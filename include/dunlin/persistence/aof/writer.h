#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "dunlin/base/background.h"
#include "dunlin/base/file_system.h"
#include "dunlin/persistence/aof/format.h"

namespace dunlin::aof {

/// An open increment, and where writing goes on.
struct Tail {
  FilePtr file;
  uint64_t size = 0;
  /// What the file holds after its last checksum.
  Batch batch;
};

/// Appends batches to one file, so that a slow disk does not hold the loop and a failed write loses nothing.
///
/// Bytes gather in a buffer. While there is no job, the loop writes them itself, which only copies them to
/// the page cache. A job takes the buffer to the syncing thread, to write and sync it there. Until it ends
/// the loop leaves the file alone, since a write can hang for as long as a sync does, and new bytes gather.
///
///     in the file                    with the job      in the buffer
///     |----------------|-------------|-----------------|---------------|
///     0             synced()       written                         appended()
///
/// The file is always a prefix of what was appended, because:
/// - Only one thread has it at a time, and a job that queues behind another runs that one first.
/// - Each write names its offset, which moves on only after success. The bytes of a failed write go back to
///   the front of the buffer, so the retry covers whatever part of them reached the file.
/// - A job runs exactly once, on whichever thread gets to it first. So the loop can wait for a job by running
///   it, and the outcome is taken in one place, on the loop.
///
/// synced() moves only after a sync that succeeded, and only as far as what was written before that sync.
///
/// A position counts the bytes that were appended, from where the constructor is told to start.
class Writer {
 public:
  /// More work for a job's thread. If it gives a file, what is appended after the job's start goes there.
  using Step = std::function<Result<FilePtr>()>;

  /// `on_job_done` is called on the loop, and may destroy the writer. `checksums` may change at any time.
  Writer(Tail tail, uint64_t position, const bool& checksums, Background& background,
         std::function<void()> on_job_done);
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer() { await_job(); }

  /// The other calls must come between whole commands and transactions.
  void append(std::string_view bytes) {
    pending_.append(bytes);
    appended_ += bytes.size();
  }
  /// Requires !busy().
  void write();
  /// Waits for the job, writes and syncs.
  void sync();
  /// Writes, syncs if so asked, and takes the step, which a sync that leaves anything unsafe calls off.
  /// Requires !busy(), except that a job with a step may queue behind one without.
  void start_job(bool syncs, Step step = {});
  /// Takes the job's outcome now, in the place of `on_job_done`.
  void await_job();
  bool busy() const { return job_ != nullptr; }

  /// Of the last write. What it could not write is kept for the next.
  const Status& write_status() const { return write_status_; }
  /// Once this is an error the file is not to be trusted, and the writer must not be used again.
  const Status& sync_status() const { return sync_status_; }
  const Status& step_status() const { return step_status_; }

  uint64_t appended() const { return appended_; }
  uint64_t synced() const { return synced_; }
  uint64_t file_size() const { return size_; }
  size_t unwritten_bytes() const;
  size_t memory_usage() const { return unwritten_bytes() + pending_.capacity() - pending_.size(); }

 private:
  struct Job;

  void end_batch();
  void collect(Job& job);

  FilePtr file_;
  uint64_t size_;
  /// It goes on while checksums are off, since the next one must cover those bytes too.
  Batch batch_;
  const bool& checksums_;
  Background& background_;
  std::function<void()> on_job_done_;
  std::string pending_;
  /// How much of `pending_` `batch_` has seen.
  size_t ended_ = 0;
  uint64_t appended_;
  uint64_t written_;
  uint64_t synced_;
  std::shared_ptr<Job> job_;
  Status write_status_;
  Status sync_status_;
  Status step_status_;
};

}  // namespace dunlin::aof
