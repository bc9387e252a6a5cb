#include "dunlin/engine/client.h"

#include "dunlin/engine/engine.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

Client::Client(Engine& engine, Link* connection)
    : db(&engine.keyspace[0]),
      authenticated(connection == nullptr || !engine.state.requires_password),
      may_block(connection != nullptr),
      last_active(engine.clock.unix_millis()),
      link(connection),
      id(++engine.clients.last_id_),
      created(last_active),
      engine_(engine) {
  if (!link) return;
  engine.clients.by_id_[id] = this;
  engine.clients.opened(*this);
}

Client::~Client() { leave(); }

void Client::close_after_reply() {
  if (is_closing()) return;
  engine_.blocking.abandon(*this);
  state_ = State::kClosingAfterReply;
  wake();
}

void Client::close() {
  leave();
  output.set_limit(0);
  wake();
}

void Client::reset() {
  engine_.end_transaction(*this);
  engine_.clients.forget(*this);
  db = &engine_.keyspace[0];
  protocol = Protocol::kResp2;
  modes &= kSkipThisReply;
  was_authenticated = was_authenticated || authenticated;
  authenticated = !engine_.state.requires_password;
  user = kDefaultUser;
  name.clear();
  name.shrink_to_fit();
}

void Client::become_replica() {
  role = ClientRole::kReplica;
  if (link && state_ != State::kClosed) engine_.clients.replicas_.insert(id);
}

OutputBuffer& Client::discarded() {
  constexpr size_t kMostHeld = 64 * 1024;
  engine_.clients.discarded_.set_limit(kMostHeld);
  return engine_.clients.discarded_;
}

void Client::leave() {
  if (state_ == State::kClosed) return;
  engine_.blocking.abandon(*this);
  state_ = State::kClosed;
  engine_.watches.unwatch_all(*this);
  engine_.clients.by_id_.erase(id);
  engine_.clients.replicas_.erase(id);
  engine_.clients.forget(*this);
}

std::vector<Client*> ClientList::snapshot() const {
  std::vector<Client*> clients;
  clients.reserve(by_id_.size());
  for (const auto& [id, client] : by_id_) clients.push_back(client);
  return clients;
}

}  // namespace dunlin
