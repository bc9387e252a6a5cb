#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "dunlin/base/clock.h"
#include "dunlin/net/outgoing_connection.h"

namespace dunlin {

/// A connection to another server that blocks the loop, as MIGRATE must. Errors are worded as replies.
class MigrationLink {
 public:
  static Result<MigrationLink> connect(const std::string& host, const std::string& port, int millis,
                                       const Tls* tls);

  /// Whether the peer has hung up, or sent something that nobody asked for.
  bool is_stale();
  Status send(std::string_view bytes);
  /// Without its line break.
  Result<std::string> receive_line();

  /// The longest wait for any progress.
  int timeout_millis = 0;
  /// The database that the peer has selected, or -1.
  int64_t database = -1;
  UnixMillis last_used = 0;

 private:
  std::unique_ptr<OutgoingConnection> connection_;
  std::string input_;
};

}  // namespace dunlin
