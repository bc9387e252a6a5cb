#pragma once

#include <cerrno>
#include <cstdint>
#include <string>
#include <string_view>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/result.h"

/// Making and examining sockets. All of them are non-blocking and close on exec.
namespace dunlin {

/// `address` may be "*" or "::*" for all of IPv4 or IPv6. With a leading '-' it is optional: if the machine
/// lacks the address or its protocol, the result is a descriptor that is not open.
Result<FileDescriptor> listen_on_tcp(std::string_view address, int port, int backlog);
/// Replaces a stale socket file. `permissions` of 0 leave the default.
Result<FileDescriptor> listen_on_unix(const std::string& path, const std::string& group_name,
                                      unsigned permissions, int backlog);

/// Turns off Nagle's delay, and probes a peer after `keepalive_seconds` of silence (0: never).
void tune_tcp(int fd, int keepalive_seconds);

/// Makes a TCP socket count as readable only with that many bytes, a full buffer or the end of the input.
bool set_low_water_mark(int fd, int bytes);

/// One end of a connection.
struct Endpoint {
  static Endpoint peer_of(int fd);
  static Endpoint local_of(int fd);

  /// "ip:port", "[ip6]:port" or "path:0".
  std::string text() const;

  /// An IP address, or a Unix socket's path; "?" if the connection is gone.
  std::string host = "?";
  int port = 0;
  bool is_unix = false;
  /// Loopback or a Unix socket.
  bool is_local = false;
};

bool has_hung_up(int fd);

/// What a socket call returned, with its errno in the place of -1.
inline int64_t or_negated_errno(int64_t result) { return result < 0 ? -errno : result; }

/// Raises the limit on open files towards `wanted`, and returns the limit then in force.
int64_t raise_open_file_limit(int64_t wanted);

}  // namespace dunlin
