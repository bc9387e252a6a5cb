#include "dunlin/net/tls_wire.h"

#include <openssl/bio.h>
#include <sys/socket.h>

#include <algorithm>
#include <cassert>
#include <cerrno>

#include "dunlin/net/socket.h"

namespace dunlin {
namespace {

/// More than a TlsStream encrypts at a time. Only a peer that provokes alerts and never reads gets this far.
constexpr size_t kMaxUnsentRecords = 256 * 1024;

TlsWire& wire_of(BIO* bio) { return *static_cast<TlsWire*>(BIO_get_data(bio)); }

void release(std::string& bytes, size_t& done) {
  std::string().swap(bytes);
  done = 0;
}

bool means_later(ssize_t result) { return result == -EAGAIN || result == -EINTR; }

}  // namespace

BIO* TlsWire::make_bio() {
  static const BIO_METHOD* const methods = []() -> BIO_METHOD* {
    BIO_METHOD* made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "dunlin");
    const bool is_whole = made && BIO_meth_set_read_ex(made, read) == 1 &&
                          BIO_meth_set_write_ex(made, write) == 1 && BIO_meth_set_ctrl(made, control) == 1;
    return is_whole ? made : nullptr;
  }();
  BIO* bio = methods ? BIO_new(methods) : nullptr;
  if (!bio) return nullptr;
  BIO_set_data(bio, this);
  BIO_set_init(bio, 1);
  return bio;
}

void TlsWire::arrive(std::string_view records) {
  assert(!has_unread());
  unread_ = records;
}

ssize_t TlsWire::take_input(std::span<char> room) {
  if (!has_unread())
    return may_receive_ ? or_negated_errno(recv(socket_, room.data(), room.size(), MSG_DONTWAIT)) : -EAGAIN;
  const size_t size = unread_.copy(room.data(), room.size(), read_);
  read_ += size;
  if (read_ == unread_.size()) release(unread_, read_);
  return static_cast<ssize_t>(size);
}

ssize_t TlsWire::note_sent(ssize_t result) {
  if (means_later(result)) return -EAGAIN;
  sent_ += std::max<ssize_t>(result, 0);
  if (result >= 0 && sent_ < unsent_.size()) return -EAGAIN;
  release(unsent_, sent_);
  return std::min<ssize_t>(result, 0);
}

ssize_t TlsWire::flush() {
  const std::string_view bytes = unsent();
  if (bytes.empty()) return 0;
  return note_sent(or_negated_errno(send(socket_, bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL)));
}

int TlsWire::read(BIO* bio, char* into, size_t room, size_t* size) {
  TlsWire& wire = wire_of(bio);
  const ssize_t result = wire.take_input({into, room});
  BIO_clear_retry_flags(bio);
  if (means_later(result)) BIO_set_retry_read(bio);
  wire.has_ended_ = result == 0;
  *size = static_cast<size_t>(std::max<ssize_t>(result, 0));
  return result > 0 ? 1 : 0;
}

int TlsWire::write(BIO* bio, const char* bytes, size_t size, size_t* taken) {
  TlsWire& wire = wire_of(bio);
  BIO_clear_retry_flags(bio);
  if (wire.unsent_.size() > kMaxUnsentRecords) {
    errno = ENOBUFS;
    *taken = 0;
    return 0;
  }
  wire.unsent_.append(bytes, size);
  *taken = size;
  return 1;
}

// A handshake fails unless its flushes succeed. The TlsStream sends after each call, so they need do nothing.
long TlsWire::control(BIO* bio, int command, long /*number*/, void* /*pointer*/) {
  return command == BIO_CTRL_FLUSH || (command == BIO_CTRL_EOF && wire_of(bio).has_ended_) ? 1 : 0;
}

}  // namespace dunlin
