#include "dunlin/net/tls_stream.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <tuple>

namespace dunlin {
namespace {

constexpr size_t kRecordSize = SSL3_RT_MAX_PLAIN_LENGTH;

/// One record's worth of `parts`, after their first `skipped` bytes. Small parts are gathered in `scratch`,
/// since each record costs a system call.
std::string_view next_record(std::span<const iovec> parts, size_t skipped, std::span<char> scratch) {
  size_t size = 0;
  for (const iovec& part : parts) {
    std::string_view bytes(static_cast<const char*>(part.iov_base), part.iov_len);
    const size_t passed = std::min(skipped, bytes.size());
    skipped -= passed;
    bytes = bytes.substr(passed, scratch.size() - size);
    if (size == 0 && (bytes.size() == scratch.size() || &part == &parts.back())) return bytes;
    size += bytes.copy(scratch.data() + size, bytes.size());
  }
  return {scratch.data(), size};
}

}  // namespace

std::string take_tls_error() {
  const auto code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::strerror(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason ? reason : "unknown error";
}

void TlsStream::CloseSession::operator()(ssl_st* session) const {
  // The peer may be gone, and its answer is not awaited. The next call on any stream clears the error.
  if (SSL_is_init_finished(session) == 1) std::ignore = SSL_shutdown(session);
  SSL_free(session);
}

bool TlsStream::is_established() const { return SSL_is_init_finished(session_.get()) == 1; }

Result<bool> TlsStream::shake_hands() {
  ERR_clear_error();
  awaits_room_ = false;
  const int outcome = SSL_do_handshake(session_.get());
  if (outcome == 1) return true;
  if (result_of_stop(outcome, true) == -EAGAIN) return false;
  if (failure_.empty()) failure_ = "connection lost";
  return Error(failure_);
}

ssize_t TlsStream::receive(std::span<char> room) {
  holds_input_ = awaits_room_ = false;
  if (!failure_.empty()) return -EPROTO;
  ERR_clear_error();
  size_t size = 0;
  for (bool expects_more = true; expects_more && size < room.size();) {
    size_t got = 0;
    if (SSL_read_ex(session_.get(), room.data() + size, room.size() - size, &got) != 1) {
      const ssize_t result = result_of_stop(0, true);
      if (size == 0) return result;
      holds_input_ = result != -EAGAIN;  // the end is told after the bytes before it
      return static_cast<ssize_t>(size);
    }
    size += got;
    expects_more = got == kRecordSize || SSL_has_pending(session_.get()) == 1;
  }
  holds_input_ = SSL_has_pending(session_.get()) == 1;
  return static_cast<ssize_t>(size);
}

ssize_t TlsStream::send(std::span<const iovec> parts) {
  if (!failure_.empty()) return -EPROTO;
  if (!is_established()) return -EAGAIN;
  ERR_clear_error();
  std::array<char, kRecordSize> scratch;
  size_t size = 0;
  for (std::string_view record; !(record = next_record(parts, size, scratch)).empty();) {
    size_t taken = 0;
    if (SSL_write_ex(session_.get(), record.data(), record.size(), &taken) != 1) {
      const ssize_t result = result_of_stop(0, false);
      if (result != -EAGAIN) return result == 0 ? -EPIPE : result;
      if (size == 0) return result;
      break;
    }
    size += taken;
  }
  return static_cast<ssize_t>(size);
}

void TlsStream::end_silently() { SSL_set_quiet_shutdown(session_.get(), 1); }

ssize_t TlsStream::result_of_stop(int outcome, bool was_receiving) {
  const int system_error = errno;
  const int kind = SSL_get_error(session_.get(), outcome);
  if (kind == SSL_ERROR_WANT_WRITE && was_receiving) awaits_room_ = true;
  if (kind == SSL_ERROR_WANT_READ || kind == SSL_ERROR_WANT_WRITE) return -EAGAIN;
  if (kind == SSL_ERROR_ZERO_RETURN) return 0;
  failure_ = kind == SSL_ERROR_SYSCALL ? std::strerror(system_error) : take_tls_error();
  end_silently();  // nothing may be sent after a fatal error
  return -EPROTO;
}

}  // namespace dunlin
