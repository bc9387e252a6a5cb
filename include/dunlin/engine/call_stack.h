#pragma once

namespace dunlin {

class Call;
class Client;

/// The calls that are running: a request, and those that its transaction or script has begun.
class CallStack {
 public:
  /// The innermost, or null.
  Call* current() const { return current_; }
  /// Whether a call of this client is among them, so that its output may end in half a reply.
  bool is_running(const Client& client) const;

 private:
  friend class Engine;

  Call* current_ = nullptr;
};

}  // namespace dunlin
