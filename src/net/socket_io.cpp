#include "dunlin/net/socket_io.h"

#include <liburing.h>

#include <cerrno>

#include "dunlin/base/log.h"

namespace dunlin {
namespace {

/// With MSG_DONTWAIT the ring answers EAGAIN instead of waiting for the socket.
constexpr int kSendFlags = MSG_DONTWAIT | MSG_NOSIGNAL;

msghdr* message_of(Transfer& transfer) {
  transfer.message = {.msg_iov = transfer.parts.data(), .msg_iovlen = transfer.part_count};
  return &transfer.message;
}

bool supports_sockets(io_uring& ring) {
  const std::unique_ptr<io_uring_probe, void (*)(io_uring_probe*)> probe(io_uring_get_probe_ring(&ring),
                                                                         io_uring_free_probe);
  // Kernels from before fast poll hand socket calls to worker threads.
  return probe && io_uring_opcode_supported(probe.get(), IORING_OP_RECV) != 0 &&
         (ring.features & IORING_FEAT_FAST_POLL) != 0;
}

}  // namespace

void SocketIo::CloseRing::operator()(io_uring* ring) const {
  io_uring_queue_exit(ring);
  delete ring;
}

Status SocketIo::start_ring() {
  auto ring = std::make_unique<io_uring>();
  int code =
      io_uring_queue_init(kMaxTransfers, ring.get(), IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN);
  if (code == -EINVAL) code = io_uring_queue_init(kMaxTransfers, ring.get(), 0);  // before Linux 6.1
  if (code < 0) return Error::from_errno("io_uring_setup", -code);
  ring_.reset(ring.release());
  if (supports_sockets(*ring_)) return {};
  stop_ring();
  return Error("this kernel's io_uring is too old for sockets");
}

void SocketIo::run(std::span<Transfer> transfers, Direction direction) {
  // For one socket a plain call is quicker.
  if (ring_ && transfers.size() > 1) transfers = transfers.subspan(run_in_ring(transfers, direction));
  for (Transfer& transfer : transfers) {
    const iovec first = transfer.parts[0];
    if (direction == Direction::kReceive) {
      transfer.result = transfer.part_count == 1
                            ? recv(transfer.fd, first.iov_base, first.iov_len, MSG_DONTWAIT)
                            : recvmsg(transfer.fd, message_of(transfer), MSG_DONTWAIT);
    } else if (transfer.part_count == 1) {
      transfer.result = ::send(transfer.fd, first.iov_base, first.iov_len, kSendFlags);
    } else {
      transfer.result = sendmsg(transfer.fd, message_of(transfer), kSendFlags);
    }
    if (transfer.result < 0) transfer.result = -errno;
  }
}

/// Returns how many transfers, from the first, it made.
size_t SocketIo::run_in_ring(std::span<Transfer> transfers, Direction direction) {
  for (Transfer& transfer : transfers) {
    io_uring_sqe* entry = io_uring_get_sqe(ring_.get());
    const iovec first = transfer.parts[0];
    if (direction == Direction::kReceive && transfer.part_count == 1) {
      io_uring_prep_recv(entry, transfer.fd, first.iov_base, first.iov_len, MSG_DONTWAIT);
    } else if (direction == Direction::kReceive) {
      io_uring_prep_recvmsg(entry, transfer.fd, message_of(transfer), MSG_DONTWAIT);
    } else if (transfer.part_count == 1) {
      io_uring_prep_send(entry, transfer.fd, first.iov_base, first.iov_len, kSendFlags);
    } else {
      io_uring_prep_sendmsg(entry, transfer.fd, message_of(transfer), kSendFlags);
    }
    io_uring_sqe_set_data(entry, &transfer);
  }
  const int outcome = io_uring_submit_and_wait(ring_.get(), static_cast<unsigned>(transfers.size()));
  const size_t submitted = std::max(outcome, 0);
  for (size_t completed = 0; completed < submitted;) {
    io_uring_cqe* completion = nullptr;
    if (io_uring_wait_cqe(ring_.get(), &completion) != 0) continue;  // a signal
    static_cast<Transfer*>(io_uring_cqe_get_data(completion))->result = completion->res;
    io_uring_cqe_seen(ring_.get(), completion);
    ++completed;
  }
  if (submitted < transfers.size()) {
    log::warning("{}; using plain socket calls from now on",
                 Error::from_errno("io_uring refused work", outcome < 0 ? -outcome : EAGAIN).message());
    stop_ring();
  }
  return submitted;
}

}  // namespace dunlin
