#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dunlin/engine/client.h"

namespace dunlin::scripting {

/// The debugger's side of a connection, used while the loop stands still: its calls wait for the peer.
/// Commands are ordinary requests, and each answer is an array of status lines.
class DebugChannel {
 public:
  /// `client` must have a Link.
  explicit DebugChannel(Client& client) : client_(client) {}

  /// Adds a line to the next answer. Once that is very long, further notes are dropped.
  void note(std::string line);
  /// As note(), for the lines that a client must see.
  void say(std::string line);
  /// Puts the answer into the client's output.
  void end_answer();
  /// Sends all of the client's output. False if the peer is gone.
  bool flush();
  /// Waits for a command. It has no words if the peer is gone, and is an error if the peer sent nonsense.
  Result<std::vector<std::string>> receive();

 private:
  /// After a call on the socket failed: waits if that can help, and tells whether to try again.
  bool await(int64_t result, short events) const;

  Client& client_;
  std::vector<std::string> lines_;
  size_t noted_bytes_ = 0;
  std::string input_;
};

}  // namespace dunlin::scripting
