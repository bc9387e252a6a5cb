#pragma once

#include <sys/types.h>

#include <span>
#include <string>
#include <string_view>

struct bio_st;

namespace dunlin {

/// The encrypted side of a TlsStream. OpenSSL reads and writes here instead of on the socket, so that the
/// socket calls of many connections can be made at once. It holds no memory while nothing is under way.
class TlsWire {
 public:
  explicit TlsWire(int socket) : socket_(socket) {}
  TlsWire(const TlsWire&) = delete;
  TlsWire& operator=(const TlsWire&) = delete;

  /// For SSL_set_bio(), which owns it. It must not outlive this. Null if memory is short.
  bio_st* make_bio();

  /// Bytes that somebody else has received from the socket. Requires !has_unread().
  void arrive(std::string_view records);
  bool has_unread() const { return !unread_.empty(); }
  /// Whether OpenSSL may turn to the socket when those are used up.
  void allow_receiving(bool allowed) { may_receive_ = allowed; }

  /// What OpenSSL has written, and the socket has not taken yet.
  std::string_view unsent() const { return std::string_view(unsent_).substr(sent_); }
  void expect_output(size_t size) { unsent_.reserve(size); }
  /// Takes the result of sending unsent(). Returns 0 if nothing is left, -EAGAIN if something is, or else the
  /// negated errno for which it was all dropped.
  ssize_t note_sent(ssize_t result);
  /// The same, but it makes the call itself.
  ssize_t flush();

 private:
  static int read(bio_st* bio, char* into, size_t room, size_t* size);
  static int write(bio_st* bio, const char* bytes, size_t size, size_t* taken);
  static long control(bio_st* bio, int command, long number, void* pointer);

  ssize_t take_input(std::span<char> room);

  int socket_;
  bool may_receive_ = true;
  bool has_ended_ = false;
  /// Each with how much of its start is done with.
  std::string unread_;
  size_t read_ = 0;
  std::string unsent_;
  size_t sent_ = 0;
};

}  // namespace dunlin
