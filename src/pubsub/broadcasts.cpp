#include "dunlin/pubsub/broadcasts.h"

#include <utility>

namespace dunlin {

void Broadcasts::add(Client& client, std::string_view prefix) {
  if (prefixes_.audience(prefix).empty()) ++lengths_[prefix.size()];
  prefixes_.add(client, prefix);
}

void Broadcasts::remove_all(const Client& client) {
  while (const auto prefix = prefixes_.first_of(client)) {
    if (prefixes_.audience(*prefix).size() == 1 && --lengths_.at(prefix->size()) == 0)
      lengths_.erase(prefix->size());
    prefixes_.remove(client, *prefix);
  }
}

void Broadcasts::note_change(std::string_view key, ClientId writer) {
  for (const auto& [length, count] : lengths_) {
    if (length > key.size()) break;
    const std::string_view prefix = key.substr(0, length);
    if (!prefixes_.audience(prefix).empty()) changed_[std::string(prefix)][std::string(key)] = writer;
  }
}

void Broadcasts::flush(Send send) {
  for (const auto& [prefix, changes] : std::exchange(changed_, {})) {
    const auto send_except = [&](std::span<Client* const> audience, const Client* skipped_writer) {
      std::vector<std::string_view> keys;
      for (const auto& [key, writer] : changes) {
        if (!skipped_writer || writer != skipped_writer->id) keys.emplace_back(key);
      }
      if (!keys.empty()) send(audience, keys);
    };
    std::vector<Client*> told_everything;
    for (Client* client : prefixes_.audience(prefix)) {
      if (client->tracking.no_loop) {
        send_except({&client, 1}, client);
      } else {
        told_everything.push_back(client);
      }
    }
    if (!told_everything.empty()) send_except(told_everything, nullptr);
  }
}

}  // namespace dunlin
