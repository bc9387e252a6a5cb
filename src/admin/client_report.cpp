#include "dunlin/admin/client_report.h"

#include "dunlin/base/text.h"
#include "dunlin/engine/engine.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

std::string flag_letters(const Client& client) {
  const std::pair<bool, char> flags[] = {
      {client.role == ClientRole::kReplica, 'S'},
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
      {(client.modes & kNoTouch) != 0, 'T'}};
  std::string letters;
  for (const auto& [is_set, letter] : flags) {
    if (is_set) letters += letter;
  }
  return letters.empty() ? "N" : letters;
}

}  // namespace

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

std::string describe_client(const Engine& engine, const Client& client) {
  const Link& link = *client.link;
  const UnixMillis now = engine.keyspace.now;
  const Transaction none;
  const Transaction& transaction = client.transaction ? *client.transaction : none;
  const size_t input_capacity = std::max(link.input_capacity(), link.input_size());
  return fmt::format(
      "id={} addr={} laddr={} fd={} name={} age={} idle={} flags={} db={} sub={} psub={} ssub={} multi={} "
      "watch={} "
      "qbuf={} qbuf-free={} argv-mem=0 multi-mem={} rbs=0 rbp=0 obl=0 oll={} omem={} tot-mem={} events={} "
      "cmd={} "
      "user={} redir={} resp={} lib-name={} lib-ver={}",
      client.id, link.peer_address(), link.local_address(), link.descriptor(), client.name,
      std::max<int64_t>(now - client.created, 0) / 1000,
      std::max<int64_t>(now - client.last_active, 0) / 1000, flag_letters(client), client.db->index(),
      client.subscriptions.channels, client.subscriptions.patterns, client.subscriptions.shards,
      transaction.queueing ? std::ssize(transaction.queue) : -1, transaction.watched.size(),
      link.input_size(), input_capacity - link.input_size(), transaction.queued_bytes,
      client.output.segment_count(), client.output.size(),
      sizeof client + link.input_capacity() + transaction.queued_bytes + client.output.size(),
      client.output.segment_count() > 0 ? "rw" : "r",
      client.last_command ? client.last_command->name : "NULL", client.user, client.tracking.shown_redirect(),
      std::to_underlying(client.protocol), client.library_name, client.library_version);
}

}  // namespace dunlin
