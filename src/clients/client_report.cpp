#include "dunlin/clients/client_report.h"

#include <fmt/compile.h>

#include <cassert>

#include "dunlin/base/text.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

std::string flag_letters(const Client& client) {
  const std::pair<bool, char> flags[] = {
      {client.role == ClientRole::kReplica, 'S'},
      {client.is_monitor, 'O'},
      {client.role == ClientRole::kPrimary, 'M'},
      {client.is_subscribed(), 'P'},
      {client.is_queueing(), 'x'},
      {client.state() == Client::State::kBlocked || client.state() == Client::State::kPostponed, 'b'},
      {client.tracking.is_on(), 't'},
      {client.tracking.redirect_broken, 'R'},
      {client.tracking.mode == TrackingState::Mode::kBroadcast, 'B'},
      {client.transaction && client.transaction->disturbed, 'd'},
      {client.is_closing(), 'c'},
      {client.link->is_unix_socket(), 'U'},
      {client.reads_from_replica, 'r'},
      {client.no_evict, 'e'},
      {(client.modes & kNoTouch) != 0, 'T'}};
  std::string letters;
  for (const auto& [is_set, letter] : flags) {
    if (is_set) letters += letter;
  }
  return letters.empty() ? "N" : letters;
}

ClientType type_of(const Client& client) {
  if (client.role == ClientRole::kPrimary) return ClientType::kPrimary;
  if (client.role == ClientRole::kReplica) return ClientType::kReplica;
  return client.is_subscribed() ? ClientType::kSubscriber : ClientType::kNormal;
}

Result<ClientType> parse_client_type(std::string_view text) {
  const std::string name = to_lower(text);
  if (name == "normal") return ClientType::kNormal;
  if (name == "pubsub") return ClientType::kSubscriber;
  if (name == "replica" || name == "slave") return ClientType::kReplica;
  if (name == "master") return ClientType::kPrimary;
  return Error::format("ERR Unknown client type '{}'", text);
}

size_t memory_of(const Client& client) {
  assert(client.link);
  size_t bytes = sizeof client + client.link->input_capacity() + client.output.memory_usage() +
                 client.feature_bytes + client.tracked_bytes + client.name.capacity() +
                 client.user.capacity() + client.library_name.capacity() + client.library_version.capacity();
  if (client.state() == Client::State::kBlocked) bytes += client.waiting_bytes;
  if (const Transaction* transaction = client.transaction.get()) {
    bytes += transaction->queued_bytes + transaction->queue.capacity() * sizeof(StoredRequest) +
             transaction->watched_bytes + transaction->watched.capacity() * sizeof(Transaction::Watch);
  }
  return bytes;
}

std::string describe_client(const Client& client, UnixMillis now) {
  assert(client.link);
  std::string line;
  append_description(line, client, now);
  return line;
}

void append_description(std::string& text, const Client& client, UnixMillis now) {
  const Link& link = *client.link;
  const Transaction none;
  const Transaction& transaction = client.transaction ? *client.transaction : none;
  const size_t input_capacity = std::max(link.input_capacity(), link.input_size());
  const size_t parsed = std::min(link.awaited_argument().begin, link.input_size());
  fmt::memory_buffer line;
  fmt::format_to(
      fmt::appender(line),
      FMT_COMPILE(
          "id={} addr={} laddr={} fd={} name={} age={} idle={} flags={} db={} sub={} psub={} ssub={} "
          "multi={} watch={} qbuf={} qbuf-free={} argv-mem={} multi-mem={} rbs={} rbp={} obl={} "
          "oll={} omem={} tot-mem={} events={} cmd={} user={} redir={} resp={} lib-name={} lib-ver={}"),
      client.id, link.peer_address(), link.local_address(), link.descriptor(), client.name,
      std::max<int64_t>(now - client.created, 0) / 1000,
      std::max<int64_t>(now - client.last_active, 0) / 1000, flag_letters(client), client.db->index(),
      client.subscriptions.channels, client.subscriptions.patterns, client.subscriptions.shards,
      transaction.queueing ? std::ssize(transaction.queue) : -1, transaction.watched.size(),
      link.input_size() - parsed, input_capacity - link.input_size(), parsed, transaction.queued_bytes,
      client.output.open_capacity(), client.output.open_size(), client.output.open_size(),
      client.output.segment_count(), client.output.size(), memory_of(client),
      client.output.segment_count() > 0 ? "rw" : "r",
      client.last_command ? client.last_command->name : "NULL", client.user, client.tracking.shown_redirect(),
      static_cast<int>(client.protocol), client.library_name, client.library_version);
  text.append(line.data(), line.size());
}

}  // namespace dunlin
