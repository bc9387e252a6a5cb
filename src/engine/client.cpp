#include "dunlin/engine/client.h"

#include "dunlin/base/clock.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/watches.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

Client::Client(const Parts& parts, Link* connection)
    : db(&parts.keyspace[0]),
      authenticated(connection == nullptr || !parts.state.requires_password),
      may_block(connection != nullptr),
      last_active(parts.clock.unix_millis()),
      link(connection),
      id(++parts.clients.last_id_),
      created(last_active),
      parts_(parts) {
  if (!link) return;
  parts.clients.by_id_[id] = this;
  parts.clients.opened(*this);
}

Client::~Client() { leave(); }

void Client::close_after_reply() {
  if (is_closing()) return;
  parts_.blocking.abandon(*this);
  state_ = State::kClosingAfterReply;
  wake();
}

void Client::close() {
  leave();
  output.set_limit(0);
  wake();
}

void Client::reset() {
  end_transaction();
  parts_.clients.forget(*this);
  db = &parts_.keyspace[0];
  protocol = Protocol::kResp2;
  modes &= kSkipThisReply;
  was_authenticated = was_authenticated || authenticated;
  authenticated = !parts_.state.requires_password;
  reads_from_replica = false;
  user = kDefaultUser;
  name.clear();
  name.shrink_to_fit();
}

void Client::end_transaction() {
  parts_.watches.unwatch_all(*this);
  transaction.reset();
}

void Client::become_replica() {
  role = ClientRole::kReplica;
  if (link && state_ != State::kClosed) parts_.clients.replicas_.insert(id);
}

OutputBuffer& Client::discarded() {
  constexpr size_t kMostHeld = 64 * 1024;
  parts_.clients.discarded_.set_limit(kMostHeld);
  return parts_.clients.discarded_;
}

void Client::leave() {
  if (state_ == State::kClosed) return;
  parts_.blocking.abandon(*this);
  state_ = State::kClosed;
  parts_.watches.unwatch_all(*this);
  parts_.clients.by_id_.erase(id);
  parts_.clients.replicas_.erase(id);
  parts_.clients.forget(*this);
}

std::vector<Client*> ClientList::snapshot() const {
  std::vector<Client*> clients;
  clients.reserve(by_id_.size());
  for (const auto& [id, client] : by_id_) clients.push_back(client);
  return clients;
}

}  // namespace dunlin
