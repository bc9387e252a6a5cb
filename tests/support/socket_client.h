#pragma once

#include <string>
#include <string_view>

#include "dunlin/base/file_descriptor.h"
#include "support/requester.h"

namespace dunlin {

/// A blocking client for this machine only. It throws if it cannot connect, or waits too long for a reply.
class SocketClient final : public Requester {
 public:
  enum class Family { kIpv4, kIpv6 };

  explicit SocketClient(int port, Family family = Family::kIpv4);
  explicit SocketClient(const std::string& unix_path);

  RespValue query_words(const Words& words) override;
  /// These do not wait for a reply. Bytes for a connection that the server has closed are dropped.
  void send(std::string_view line) const { send_bytes(encode_request(words_of(line))); }
  void send_bytes(std::string_view bytes) const;
  RespValue read();
  /// All that arrives until the server closes the connection.
  std::string read_to_end();

  void close() { socket_.close(); }
  int descriptor() const { return socket_.get(); }

 private:
  bool receive_more();

  FileDescriptor socket_;
  std::string input_;
  size_t consumed_ = 0;
};

/// A loopback port that was free a moment ago, and that this process has not handed out before.
int free_port();

}  // namespace dunlin
