#include "dunlin/net/tls_stream.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <cerrno>
#include <cstring>
#include <new>
#include <tuple>
#include <utility>

namespace dunlin {
namespace {

constexpr size_t kRecordSize = SSL3_RT_MAX_PLAIN_LENGTH;

/// One record's worth of `parts`, after their first `skipped` bytes. Small parts are gathered in `scratch`,
/// since each record costs as much as a kilobyte or two more.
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

/// SSL_get_error() is right only if the queue was empty before the call. Looking is far cheaper than
/// clearing.
void forget_tls_errors() {
  if (ERR_peek_error() != 0) ERR_clear_error();
}

size_t size_of_parts(std::span<const iovec> parts) {
  size_t size = 0;
  for (const iovec& part : parts) size += part.iov_len;
  return size;
}

}  // namespace

std::string take_tls_error() {
  const auto code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::strerror(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason ? reason : "unknown error";
}

void TlsStream::FreeSession::operator()(ssl_st* session) const { SSL_free(session); }

TlsStream::TlsStream(ssl_st* session, int socket) : wire_(socket), session_(session) {
  BIO* bio = session ? wire_.make_bio() : nullptr;
  if (!bio) throw std::bad_alloc();
  SSL_set_bio(session, bio, bio);
}

TlsStream::~TlsStream() {
  // OpenSSL allows no shutdown after a fatal error.
  if (ends_silently_ || !failure_.empty() || !is_established()) return;
  // The peer may be gone, and its answer is not awaited. The next call on any stream clears the error.
  std::ignore = SSL_shutdown(session_.get());
  std::ignore = wire_.flush();
}

bool TlsStream::is_established() const { return SSL_is_init_finished(session_.get()) == 1; }

Result<bool> TlsStream::shake_hands() {
  if (!failure_.empty()) return Error(failure_);
  forget_tls_errors();
  const int outcome = SSL_do_handshake(session_.get());
  const ssize_t stop = outcome == 1 ? -EAGAIN : result_of_stop(outcome);
  if (stop == 0) failure_ = "connection lost";
  flush_own_records();
  if (!failure_.empty()) return Error(failure_);
  return outcome == 1 && !awaits_room();
}

ssize_t TlsStream::receive(std::span<char> room) {
  holds_input_ = false;
  if (!failure_.empty()) return -EPROTO;
  const ssize_t result = read_records(room);
  flush_own_records();
  if (failure_.empty()) return result;
  holds_input_ = result > 0;  // the failure is told after the bytes before it
  return result > 0 ? result : -EPROTO;
}

ssize_t TlsStream::decrypt(std::span<char> room, size_t received) {
  assert(can_decrypt());
  wire_.arrive({room.data(), received});
  wire_.allow_receiving(false);
  const ssize_t result = receive(room);
  wire_.allow_receiving(true);
  return result;
}

ssize_t TlsStream::read_records(std::span<char> room) {
  const auto has_more = [this] { return wire_.has_unread() || SSL_has_pending(session_.get()) == 1; };
  forget_tls_errors();
  size_t size = 0;
  for (bool expects_more = true; expects_more && size < room.size();) {
    size_t got = 0;
    if (SSL_read_ex(session_.get(), room.data() + size, room.size() - size, &got) != 1) {
      const ssize_t result = result_of_stop(0);
      holds_input_ = size > 0 && result != -EAGAIN;  // the end is told after the bytes before it
      return size == 0 ? result : static_cast<ssize_t>(size);
    }
    size += got;
    expects_more = got == kRecordSize || has_more();
  }
  holds_input_ = has_more();
  return static_cast<ssize_t>(size);
}

// Behind the caller's records they leave with those.
void TlsStream::flush_own_records() {
  if (!awaits_room()) return;
  const ssize_t result = wire_.flush();
  // Once there is a session, a peer that is gone may still have left requests to read.
  if (result != 0 && result != -EAGAIN && failure_.empty() && !is_established())
    failure_ = std::strerror(static_cast<int>(-result));
}

ssize_t TlsStream::send(std::span<const iovec> parts) {
  if (!failure_.empty()) return -EPROTO;
  if (!is_established()) return -EAGAIN;
  const size_t offered = size_of_parts(parts);
  size_t size = 0;
  while (size < offered) {
    if (can_encrypt()) write_records(parts, size);
    const ssize_t result = wire_.flush();
    if (!failure_.empty()) return -EPROTO;
    if (result == -EAGAIN) return size == 0 ? result : static_cast<ssize_t>(size);
    const size_t taken = result == 0 ? std::min(encrypted_, offered - size) : encrypted_;
    encrypted_ -= taken;
    if (result != 0) return result;
    size += taken;
  }
  return static_cast<ssize_t>(size);
}

std::string_view TlsStream::encrypt(std::span<const iovec> parts) {
  assert(can_encrypt());
  write_records(parts, 0);
  return wire_.unsent();
}

ssize_t TlsStream::finish_sending(ssize_t result) {
  result = wire_.note_sent(result);
  if (!failure_.empty()) return -EPROTO;
  if (result == -EAGAIN) return result;
  const auto size = static_cast<ssize_t>(std::exchange(encrypted_, 0));
  return result == 0 ? size : result;
}

void TlsStream::write_records(std::span<const iovec> parts, size_t skipped) {
  constexpr size_t kUsualOverhead = 32;
  const size_t wanted = std::min(size_of_parts(parts) - skipped, kMaxEncrypted);
  wire_.expect_output(wanted + (wanted / kRecordSize + 1) * kUsualOverhead);
  forget_tls_errors();
  std::array<char, kRecordSize> scratch;
  while (encrypted_ < wanted) {
    const std::string_view record = next_record(parts, skipped + encrypted_, scratch);
    size_t taken = 0;
    if (SSL_write_ex(session_.get(), record.data(), record.size(), &taken) != 1) {
      // The wire takes all this at once, so there is nothing to wait for.
      if (result_of_stop(0) != -EPROTO) failure_ = "connection lost";
      return;
    }
    encrypted_ += taken;
  }
}

ssize_t TlsStream::result_of_stop(int outcome) {
  const int system_error = errno;
  const int kind = SSL_get_error(session_.get(), outcome);
  if (kind == SSL_ERROR_WANT_READ) return -EAGAIN;
  if (kind == SSL_ERROR_ZERO_RETURN) return 0;
  failure_ = kind == SSL_ERROR_SYSCALL ? std::strerror(system_error) : take_tls_error();
  return -EPROTO;
}

}  // namespace dunlin
