#pragma once

#include <map>
#include <optional>
#include <set>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "dunlin/base/key_slot.h"
#include "dunlin/base/string_map.h"

namespace dunlin {

class Client;

/// Which client listens to which name, for one kind of name: channels, patterns or shard channels.
/// Joining and leaving take no longer for a name with many subscribers.
class Subscriptions {
 public:
  using Audience = std::vector<Client*>;

  /// These do nothing if the client already is, or is not, a subscriber.
  void add(Client& client, std::string_view name);
  void remove(const Client& client, std::string_view name);
  void remove_all(const Client& client);

  size_t count_of(const Client& client) const;
  /// The least of the client's names, valid until it is removed.
  std::optional<std::string_view> first_of(const Client& client) const;
  /// Sorted.
  std::vector<std::string_view> names_of(const Client& client) const;
  std::span<Client* const> audience(std::string_view name) const;
  /// Only names that have subscribers.
  const StringMap<Audience>& by_name() const { return by_name_; }

  /// Call it while there are no names. Then first_in() gives the least name of a slot, valid until it is
  /// removed.
  void index_by_slot() { by_slot_.emplace(); }
  std::optional<std::string_view> first_in(Slot slot) const;

 private:
  /// A client's index in the Audience of each of its names, which view the keys of `by_name_`.
  using Seats = std::map<std::string_view, size_t>;

  StringMap<Audience> by_name_;
  std::unordered_map<const Client*, Seats> by_client_;
  std::optional<std::set<std::pair<Slot, std::string_view>>> by_slot_;
};

}  // namespace dunlin
