#include "dunlin/engine/blocking.h"

#include <algorithm>

#include "dunlin/engine/call.h"
#include "dunlin/engine/engine.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

Blocking::Blocking(Engine& engine, KeySignals& signals)
    : engine_(engine),
      on_modified_(signals.modified, [this](Database& db, std::string_view key) { recheck(db, key); }),
      on_replacing_(signals.replacing, [this](Database& db, const KeyTable* /*successor*/) {
        for (auto& queue : queues_) {
          if (queue.first.first == db.index()) mark_ready(queue);
        }
      }) {}

void Blocking::block(Client& client, const Request& request, Wait wait) {
  if (!client.is_ready()) return;  // closing, or a retry that keeps its place
  const Args keys = std::exchange(wait.keys, {});
  const Args retry = std::exchange(wait.retry, {});
  StoredRequest stored(retry.empty() ? request.args : retry, request.command);
  Waiter& waiter =
      waiters_.emplace(client.id, Waiter{&client, std::move(stored), std::move(wait), ++last_arrival_})
          .first->second;
  for (const std::string_view key : keys) {
    const auto place = queues_.try_emplace({client.db->index(), std::string(key)}).first;
    Queue& queue = place->second;
    if (!queue.waiters.emplace(waiter.arrival, &waiter).second) continue;  // the key was named twice
    waiter.places.push_back(place);
    if (waiter.wait.wake_if_gone) ++queue.waking_if_gone;
  }
  if (waiter.wait.deadline != kNever) deadlines_.emplace(waiter.wait.deadline, client.id);
  client.state_ = Client::State::kBlocked;
  update_slots();
}

void Blocking::release(Client& client) { finish(client, false); }

bool Blocking::time_out(Client& client) {
  const Waiter* waiter = interruptible_waiter(client);
  if (!waiter) return false;
  if (waiter->wait.on_timeout) {
    waiter->wait.on_timeout(client);
  } else {
    client.reply().null_array();
  }
  finish(client, false);
  return true;
}

bool Blocking::fail(Client& client, const Error& error) {
  if (!interruptible_waiter(client)) return false;
  engine_.reply_error(client, error);
  finish(client, true);
  return true;
}

void Blocking::abandon(Client& client) {
  if (client.state() == Client::State::kBlocked) remove(client);
  if (client.state() == Client::State::kPostponed) std::erase(postponed_, &client);
}

void Blocking::recheck(const Database& db, std::string_view key) {
  const auto found = queues_.find(std::pair(db.index(), key));
  if (found != queues_.end()) mark_ready(*found);
}

void Blocking::postpone(Client& client) {
  client.state_ = Client::State::kPostponed;
  postponed_.push_back(&client);
}

void Blocking::resume_postponed() {
  for (Client* client : std::exchange(postponed_, {})) {
    client->state_ = Client::State::kReady;
    client->wake();
  }
}

UnixMillis Blocking::time_out_due(UnixMillis now) {
  while (!deadlines_.empty() && deadlines_.begin()->first < now) {
    Waiter& waiter = waiters_.at(deadlines_.begin()->second);
    waiter.wait.interruptible = true;
    time_out(*waiter.client);
  }
  return deadlines_.empty() ? kNever : deadlines_.begin()->first + 1;
}

size_t Blocking::wake_if_gone_key_count() const {
  return std::ranges::count_if(queues_, [](const auto& queue) { return queue.second.waking_if_gone > 0; });
}

Blocking::Waiter* Blocking::interruptible_waiter(const Client& client) {
  const auto found = waiters_.find(client.id);
  return found != waiters_.end() && found->second.wait.interruptible ? &found->second : nullptr;
}

/// The call that blocked is counted only now that it has ended.
void Blocking::finish(Client& client, bool failed) {
  CommandStats& stats = waiters_.at(client.id).request.view().command->stats;
  ++stats.calls;
  if (failed) ++stats.failed;
  ++engine_.stats.commands;
  remove(client);
  engine_.events.request_done(client);
}

void Blocking::remove(Client& client) {
  const auto node = waiters_.extract(client.id);
  if (node.empty()) return;
  const Waiter& waiter = node.mapped();
  for (const auto place : waiter.places) {
    Queue& queue = place->second;
    queue.waiters.erase(waiter.arrival);
    if (waiter.wait.wake_if_gone) --queue.waking_if_gone;
    if (queue.waiters.empty()) queues_.erase(place);
  }
  deadlines_.erase({waiter.wait.deadline, client.id});
  update_slots();
  client.state_ = Client::State::kReady;
  client.set_modes(kSkipThisReply, false);
  client.last_active = engine_.keyspace.now;
  client.wake();
}

void Blocking::mark_ready(Queues::value_type& queue) {
  if (!std::exchange(queue.second.ready, true)) ready_.push_back(queue.first);
}

void Blocking::serve_ready_keys() {
  if (engine_.current_call() || engine_.state.awaits_data() || engine_.pauses.holds_writes()) return;
  for (; !ready_.empty(); ready_.pop_front()) serve(ready_.front());
}

void Blocking::serve(const Place& place) {
  Database& db = engine_.keyspace[place.first];
  // A retry may change the queue in any way, so the next waiter is looked up afresh each time.
  for (uint64_t served = 0;;) {
    const auto found = queues_.find(place);
    if (found == queues_.end()) return;
    Queue& queue = found->second;
    if (served == 0) queue.ready = false;
    const auto next = queue.waiters.upper_bound(served);
    const Entry* entry = db.table().find({place.second});
    if (entry && db.is_expired(*entry)) entry = nullptr;  // looking is no reason to delete it
    if (next == queue.waiters.end() || (entry == nullptr && queue.waking_if_gone == 0)) return;
    served = next->first;
    Waiter& waiter = *next->second;
    if (waiter.wait.wake_if_gone || (entry != nullptr && entry->type() == waiter.wait.type)) retry(waiter);
  }
}

void Blocking::retry(Waiter& waiter) {
  Client& client = *waiter.client;
  if (client.link && client.link->peer_is_gone()) {
    client.close();
    return;
  }
  // The request outlives the waiter, which goes if the client is closed meanwhile.
  StoredRequest request = std::move(waiter.request);
  Call call(engine_, client, request.view(), Origin::kRetry);
  if (const Status admitted = engine_.admit(call, kGateAcl); admitted) {
    engine_.run(call);
  } else {
    engine_.reject(call, admitted.error());
  }
  if (call.has_blocked() && client.state() == Client::State::kBlocked) {
    waiter.request = std::move(request);
  } else {
    remove(client);
  }
  engine_.events.request_done(client);
}

void Blocking::update_slots() {
  on_modified_.set_active(!queues_.empty());
  on_replacing_.set_active(!queues_.empty());
}

}  // namespace dunlin
