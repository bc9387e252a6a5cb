#include "dunlin/engine/blocking.h"

#include <algorithm>

#include "dunlin/engine/call.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/pauses.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/stats.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

Blocking::Blocking(const Parts& parts)
    : parts_(parts),
      on_modified_(parts.keyspace.signals.modified,
                   [this](Database& db, std::string_view key) { recheck(db, key); }),
      on_replacing_(parts.keyspace.signals.replacing, [this](Database& db, const KeyTable& /*successor*/) {
        if (db.index() >= std::ssize(queues_)) return;
        for (auto& queue : queues_[db.index()]) mark_ready(db.index(), queue);
      }) {}

void Blocking::block(Client& client, const Request& request, Wait wait) {
  if (client.state() == Client::State::kBlocked) recheck_by(waiters_.at(client.id), wait.recheck_at);
  if (!client.is_ready()) return;  // closing, or a retry that keeps its place
  const Args keys = std::exchange(wait.keys, {});
  const Args retry = std::exchange(wait.retry, {});
  const Demand demand{wait.type, wait.wake_if_gone, std::optional<std::string>(std::exchange(wait.pool, {}))};
  StoredRequest stored(retry.empty() ? request.args : retry, request.command);
  const int database = client.db->index();
  if (database >= std::ssize(queues_)) queues_.resize(database + 1);
  Waiter& waiter =
      waiters_
          .emplace(client.id, Waiter{&client, std::move(stored), std::move(wait), ++last_arrival_, database})
          .first->second;
  for (const std::string_view key : keys) {
    auto& place = *queues_[database].try_emplace(std::string(key)).first;
    Queue& queue = place.second;
    if (queue.lines.empty()) ++key_count_;
    const auto line = queue.lines.try_emplace(demand).first;
    if (!line->second.emplace(waiter.arrival, &waiter).second) continue;  // the key was named twice
    waiter.places.emplace_back(&place, line);
    if (demand.wake_if_gone && queue.waking_if_gone++ == 0) ++wake_if_gone_keys_;
  }
  if (waiter.wait.deadline != kNever) deadlines_.emplace(waiter.wait.deadline, client.id);
  recheck_by(waiter, waiter.wait.recheck_at);
  client.state_ = Client::State::kBlocked;
  update_listeners();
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
  parts_.engine.reply_error(client, error);
  finish(client, true);
  return true;
}

void Blocking::abandon(Client& client) {
  if (client.state() == Client::State::kBlocked) remove(client);
  if (client.state() == Client::State::kPostponed) std::erase(postponed_, &client);
}

void Blocking::recheck(const Database& db, std::string_view key) {
  if (auto* queue = find_queue(db.index(), key)) mark_ready(db.index(), *queue);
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

void Blocking::time_out_due(UnixMillis now) {
  while (!rechecks_.empty() && rechecks_.begin()->first <= now) {
    const auto& [database, key] = rechecks_.begin()->second;
    Queues::value_type& queue = *find_queue(database, key);
    mark_ready(database, queue);
    set_recheck_time(database, queue, kNever);
  }
  while (!deadlines_.empty() && deadlines_.begin()->first < now) {
    Waiter& waiter = waiters_.at(deadlines_.begin()->second);
    waiter.wait.interruptible = true;
    time_out(*waiter.client);
  }
}

UnixMillis Blocking::next_due() const {
  return std::min(deadlines_.empty() ? kNever : deadlines_.begin()->first + 1,
                  rechecks_.empty() ? kNever : rechecks_.begin()->first);
}

void Blocking::fail_where(FunctionRef<Status(Client&, const Request&)> refusal) {
  for (auto next = waiters_.begin(); next != waiters_.end();) {
    const ClientId id = next->first;
    Client& client = *next->second.client;
    if (const Status admitted = refusal(client, next->second.request.view()); !admitted)
      fail(client, admitted.error());
    next = waiters_.upper_bound(id);
  }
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
  ++parts_.stats.commands;
  remove(client);
  parts_.events.request_done(client);
}

void Blocking::remove(Client& client) {
  const auto node = waiters_.extract(client.id);
  if (node.empty()) return;
  const Waiter& waiter = node.mapped();
  Queues& queues = queues_[waiter.database];
  for (const auto& [place, line] : waiter.places) {
    Queue& queue = place->second;
    line->second.erase(waiter.arrival);
    if (line->second.empty()) queue.lines.erase(line);
    if (waiter.wait.wake_if_gone && --queue.waking_if_gone == 0) --wake_if_gone_keys_;
    if (!queue.lines.empty()) continue;
    set_recheck_time(waiter.database, *place, kNever);
    queues.erase(queues.find(place->first));
    --key_count_;
  }
  shrink_if_sparse(queues);
  deadlines_.erase({waiter.wait.deadline, client.id});
  update_listeners();
  client.state_ = Client::State::kReady;
  client.set_modes(kSkipThisReply, false);
  client.last_active = parts_.keyspace.now;
  client.wake();
}

Blocking::Queues::value_type* Blocking::find_queue(int database, std::string_view key) {
  if (database >= std::ssize(queues_)) return nullptr;
  const auto found = queues_[database].find(key);
  return found == queues_[database].end() ? nullptr : &*found;
}

void Blocking::mark_ready(int database, Queues::value_type& queue) {
  if (!std::exchange(queue.second.ready, true)) ready_.emplace_back(database, queue.first);
}

void Blocking::set_recheck_time(int database, Queues::value_type& queue, UnixMillis time) {
  const UnixMillis old = std::exchange(queue.second.recheck_at, time);
  if (old != kNever) rechecks_.erase({old, {database, queue.first}});
  if (time != kNever) rechecks_.emplace(time, Place(database, queue.first));
}

void Blocking::recheck_by(const Waiter& waiter, UnixMillis time) {
  if (time == kNever) return;
  for (const auto& [place, line] : waiter.places) {
    if (time < place->second.recheck_at) set_recheck_time(waiter.database, *place, time);
  }
}

void Blocking::serve_ready_keys() {
  if (parts_.calls.current() || parts_.state.awaits_data() || parts_.pauses.holds_writes()) return;
  for (; !ready_.empty(); ready_.pop_front()) serve(ready_.front());
}

// A retry may change the queue in any way, so the next line and the next waiter are looked up afresh.
void Blocking::serve(const Place& place) {
  for (std::optional<Demand> served;;) {
    auto* const found = find_queue(place.first, place.second);
    if (!found) return;
    Queue& queue = found->second;
    if (!served) queue.ready = false;
    const auto line = served ? queue.lines.upper_bound(*served) : queue.lines.begin();
    if (line == queue.lines.end()) return;
    served = line->first;
    serve_line(place, *served);
  }
}

void Blocking::serve_line(const Place& place, const Demand& demand) {
  Database& db = parts_.keyspace[place.first];
  const auto holds_wanted_type = [&] {
    const Entry* entry = db.table().find({place.second});  // looking is no reason to delete an expired one
    return entry != nullptr && entry->type() == demand.type && !db.is_expired(*entry);
  };
  for (uint64_t served = 0; demand.wake_if_gone || holds_wanted_type();) {
    auto* const found = find_queue(place.first, place.second);
    if (!found) return;
    const auto line = found->second.lines.find(demand);
    if (line == found->second.lines.end()) return;
    const auto next = line->second.upper_bound(served);
    if (next == line->second.end()) return;
    served = next->first;
    if (!retry(*next->second) && demand.pool) return;
  }
}

bool Blocking::retry(Waiter& waiter) {
  Client& client = *waiter.client;
  // What a client that has hung up took would be lost. Asking is a system call, which readers are spared.
  const bool takes = (waiter.request.view().command->flags & kWrite) != 0;
  if (takes && client.link && client.link->peer_is_gone()) {
    client.close();
    return true;
  }
  // The request outlives the waiter, which goes if the client is closed meanwhile.
  StoredRequest request = std::move(waiter.request);
  Call call(parts_.engine, client, request.view(), Origin::kRetry);
  if (const Status admitted = parts_.engine.admit(call, GateOrder::kRouting); admitted) {
    parts_.engine.run(call);
  } else {
    parts_.engine.reject(call, admitted.error());
  }
  const bool waits_on = call.has_blocked() && client.state() == Client::State::kBlocked;
  if (waits_on) {
    waiter.request = std::move(request);
  } else {
    remove(client);
  }
  parts_.events.request_done(client);
  return !waits_on;
}

void Blocking::update_listeners() {
  on_modified_.set_active(key_count_ > 0);
  on_replacing_.set_active(key_count_ > 0);
}

}  // namespace dunlin
