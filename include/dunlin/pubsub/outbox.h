#pragma once

#include <initializer_list>
#include <map>
#include <memory>
#include <string_view>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

/// A message that answers no request, encoded once for any number of receivers. Its RESP2 form differs only
/// in the first byte, so one encoding serves both protocols.
class Push {
 public:
  /// `write` writes one push, whose elements must look the same in both protocols.
  explicit Push(FunctionRef<void(Reply&)> write);
  Push(std::initializer_list<std::string_view> words);

  void append_to(OutputBuffer& output, Protocol protocol) const;

 private:
  OutputBuffer encoded_;
  /// Takes over from `encoded_` for a large message, which its receivers share.
  std::shared_ptr<const OutputBuffer> shared_;
  /// The bytes after the first: in `encoded_`, or else in `shared_`.
  std::string_view bytes_;
  std::vector<std::string_view> shared_pieces_;
};

/// Delivers pushes, which CLIENT REPLY does not silence. Those for a client whose own request is running
/// wait until its reply is whole.
class Outbox {
 public:
  using Parts = Uses<CallStack, EngineEvents>;

  explicit Outbox(const Parts& parts);

  void send(Client& client, const Push& push);
  /// Encodes for this client alone.
  void write(Client& client, FunctionRef<void(Reply&)> encode);

 private:
  OutputBuffer& output_for(Client& client);
  void release(Client& client);

  Parts parts_;
  std::map<ClientId, OutputBuffer> held_;
  Listener<void(Client&)> on_request_done_;
};

}  // namespace dunlin
