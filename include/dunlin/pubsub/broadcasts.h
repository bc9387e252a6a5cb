#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/engine/client.h"
#include "dunlin/pubsub/subscriptions.h"

namespace dunlin {

/// The prefixes of CLIENT TRACKING BCAST, and the keys under each that changed since the last flush().
class Broadcasts {
 public:
  void add(Client& client, std::string_view prefix);
  void remove_all(const Client& client);
  const Subscriptions& prefixes() const { return prefixes_; }

  /// `writer` is 0 for the server itself.
  void note_change(std::string_view key, ClientId writer);
  bool has_changes() const { return !changed_.empty(); }

  using Send = FunctionRef<void(std::span<Client* const> audience, std::span<const std::string_view> keys)>;
  /// Tells each client the changed keys, prefix by prefix; with `no_loop`, without those that it wrote last.
  void flush(Send send);

 private:
  /// The last writer of each key.
  using Changes = std::map<std::string, ClientId, std::less<>>;

  Subscriptions prefixes_;
  /// How many prefixes have each length. A key is looked up once for each length, not for each prefix.
  std::map<size_t, size_t> lengths_;
  /// By prefix.
  std::map<std::string, Changes, std::less<>> changed_;
};

}  // namespace dunlin
