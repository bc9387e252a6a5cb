#pragma once

#include <sys/socket.h>
#include <sys/uio.h>

#include <array>
#include <memory>
#include <span>

#include "dunlin/base/result.h"

struct io_uring;

namespace dunlin {

/// One non-blocking receive or send. `result` is a count of bytes, or a negated errno.
struct Transfer {
  static constexpr size_t kMaxParts = 16;

  int fd = -1;
  ssize_t result = 0;
  size_t part_count = 0;
  std::array<iovec, kMaxParts> parts;
  msghdr message;
};

/// Makes many socket calls at once: in one system call with io_uring, else one by one. Nothing stays in
/// flight after a method returns.
class SocketIo {
 public:
  static constexpr size_t kMaxTransfers = 64;

  /// Fails, leaving plain calls in use, where the kernel or a container forbids io_uring.
  Status start_ring();
  void stop_ring() { ring_.reset(); }
  bool has_ring() const { return ring_ != nullptr; }

  void receive(std::span<Transfer> transfers) { run(transfers, Direction::kReceive); }
  void send(std::span<Transfer> transfers) { run(transfers, Direction::kSend); }

 private:
  enum class Direction { kReceive, kSend };
  struct CloseRing {
    void operator()(io_uring* ring) const;
  };

  void run(std::span<Transfer> transfers, Direction direction);
  size_t run_in_ring(std::span<Transfer> transfers, Direction direction);

  std::unique_ptr<io_uring, CloseRing> ring_;
};

}  // namespace dunlin
