#include "dunlin/pubsub/subscriptions.h"

#include "dunlin/engine/client.h"

namespace dunlin {
namespace {

/// The name, and about what its nodes in the two maps take.
size_t subscription_bytes(std::string_view name) { return name.size() + 160; }

}  // namespace

void Subscriptions::add(Client& client, std::string_view name) {
  auto& [stored_name, audience] = *by_name_.try_emplace(std::string(name)).first;
  if (!by_client_[&client].emplace(stored_name, audience.size()).second) return;
  if (by_slot_ && audience.empty()) by_slot_->emplace(key_slot(name), stored_name);
  audience.push_back(&client);
  client.feature_bytes += subscription_bytes(name);
}

void Subscriptions::remove(const Client& client, std::string_view name) {
  const auto seats = by_client_.find(&client);
  if (seats == by_client_.end()) return;
  const auto seat = seats->second.extract(name);
  if (seat.empty()) return;
  if (seats->second.empty()) by_client_.erase(seats);

  const auto topic = by_name_.find(name);
  Audience& audience = topic->second;
  audience[seat.mapped()]->feature_bytes -= subscription_bytes(name);
  if (Client* last = audience.back(); last != &client) {
    audience[seat.mapped()] = last;
    by_client_.at(last).at(name) = seat.mapped();
  }
  audience.pop_back();
  if (!audience.empty()) return;
  if (by_slot_) by_slot_->erase({key_slot(name), name});
  by_name_.erase(topic);
  shrink_if_sparse(by_name_);
}

void Subscriptions::remove_all(const Client& client) {
  while (const auto name = first_of(client)) remove(client, *name);
}

size_t Subscriptions::count_of(const Client& client) const {
  const auto seats = by_client_.find(&client);
  return seats == by_client_.end() ? 0 : seats->second.size();
}

std::optional<std::string_view> Subscriptions::first_of(const Client& client) const {
  const auto seats = by_client_.find(&client);
  if (seats == by_client_.end()) return std::nullopt;
  return seats->second.begin()->first;
}

std::optional<std::string_view> Subscriptions::first_in(Slot slot) const {
  if (!by_slot_) return std::nullopt;
  const auto found = by_slot_->lower_bound({slot, ""});
  if (found == by_slot_->end() || found->first != slot) return std::nullopt;
  return found->second;
}

std::vector<std::string_view> Subscriptions::names_of(const Client& client) const {
  std::vector<std::string_view> names;
  if (const auto seats = by_client_.find(&client); seats != by_client_.end()) {
    for (const auto& [name, seat] : seats->second) names.push_back(name);
  }
  return names;
}

std::span<Client* const> Subscriptions::audience(std::string_view name) const {
  const auto topic = by_name_.find(name);
  return topic == by_name_.end() ? std::span<Client* const>() : topic->second;
}

}  // namespace dunlin
