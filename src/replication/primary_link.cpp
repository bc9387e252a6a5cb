#include "dunlin/replication/primary_link.h"

#include <cstdlib>

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/net/network.h"

namespace dunlin {
namespace {

constexpr int64_t kRetryAfterFailureMillis = 1000;
constexpr int64_t kAckIntervalMillis = 1000;

[[noreturn]] void stop_replica(std::string_view reason) {
  log::warning("{}", reason);
  std::_Exit(EXIT_FAILURE);
}

}  // namespace

PrimaryLink::PrimaryLink(const Parts& parts, Persistence& persistence, const ReplicationSettings& settings,
                         History& history, Replicas& replicas)
    : persistence_(persistence),
      parts_(parts),
      settings_(settings),
      history_(history),
      replicas_(replicas),
      on_send_(parts_.events.before_send, [this] { send_ack(); }, SendOrder::kAcks) {
  listeners_.add(parts_.events.tick, [this] { tick(); });
  listeners_.add(parts_.clients.forget, [this](Client& client) {
    if (&client == client_) lose_client();
  });
  listeners_.add(parts_.clients.peer_request_done, [this](Client& client, std::string_view bytes) {
    if (&client == client_) applied(bytes);
  });
  listeners_.add(parts_.clients.request_failed, [this](Client& client, const Error& error) {
    if (&client == client_) could_not_apply(error);
  });
  listeners_.add(persistence.append_log.became_durable, [this] {
    if (is_up() && advance_durable_offset()) send_ack_soon();
  });
  listeners_.add(parts_.events.stopping, [this](const StopOptions& /*options*/) -> Status {
    if (download_) download_->remove_file();
    return {};
  });
  listeners_.add(parts_.info[InfoSection::kStats], [this](InfoWriter& out) {
    out.add("total_net_repl_input_bytes", input_bytes_);
    out.format("instantaneous_input_repl_kbps", "{:.2f}", input_rate_.per_second() / 1024);
    out.add("unexpected_error_replies", failed_commands_);
  });
  listeners_.add(parts_.events.reset_stats, [this] { input_bytes_ = failed_commands_ = 0; });
  listeners_.add(parts_.events.tick, [this] {
    input_rate_.sample(parts_.keyspace.now, input_bytes_ + (download_ ? download_->received() : 0));
  });
}

void PrimaryLink::attach(EventLoop& loop, Network& network) {
  loop_ = &loop;
  network_ = &network;
}

void PrimaryLink::restart() {
  drop_attempt();
  if (client_) client_->close();
  down_since_.reset();
  if (settings_.primary) connect();
}

std::string_view PrimaryLink::state_name() const {
  if (is_up()) return "connected";
  if (download_) return "sync";
  if (!handshake_) return "connect";
  return handshake_->is_connected() ? "handshake" : "connecting";
}

void PrimaryLink::add_info(InfoWriter& out) const {
  const UnixMillis now = parts_.keyspace.now;
  const size_t unapplied = is_up() ? open_transaction_.size() + client_->link->input_size() : 0;
  out.add("master_host", settings_.primary->host);
  out.add("master_port", settings_.primary->port);
  out.add("master_link_status", is_up() ? "up" : "down");
  out.add("master_last_io_seconds_ago", is_up() ? (now - heard_) / 1000 : -1);
  out.add("master_sync_in_progress", download_ != nullptr);
  out.add("slave_read_repl_offset", history_.offset() + unapplied);
  out.add("slave_repl_offset", history_.offset());
  if (download_) download_->add_info(out);
  if (!is_up()) out.add("master_link_down_since_seconds", down_since_ ? (now - *down_since_) / 1000 : -1);
}

void PrimaryLink::tick() {
  if (!settings_.primary) return;
  if (is_up()) {
    check_disk();
    watch_client();
  } else if (handshake_) {
    if (handshake_->silent_seconds() > settings_.timeout_seconds)
      fail(fmt::format("{}: the handshake stood still for longer than 'repl-timeout'",
                       log_phrase::kHandshakeTimedOut));
  } else if (download_) {
    if (download_->socket().silent_seconds() > settings_.timeout_seconds)
      fail("The primary's RDB stood still for longer than 'repl-timeout'");
  } else if (std::abs(parts_.keyspace.now - waiting_since_) >= retry_millis_) {
    connect();
  }
}

void PrimaryLink::connect() {
  if (!loop_) return;
  log::notice("Calling the primary at {}", settings_.primary->text());
  std::vector<std::string> psync = {"PSYNC", "?", "-1"};
  if (may_resume) psync = {"PSYNC", history_.id(), std::to_string(history_.offset() + 1)};
  if (on_takeover) psync.emplace_back("FAILOVER");
  const Tls* tls = network_->tls().settings.for_replication ? &network_->tls() : nullptr;
  handshake_ = std::make_unique<Handshake>(
      *loop_, settings_,
      Handshake::Plan{.own_port = tls && tls->settings.port != 0 ? tls->settings.port : network_->port(),
                      .tls = tls,
                      .psync = std::move(psync),
                      .done = [this](Result<SyncAnswer> answer) { handshake_done(std::move(answer)); }});
  log::notice("Starting the handshake with the primary");
}

void PrimaryLink::handshake_done(Result<SyncAnswer> answer) {
  parts_.engine.begin_batch();
  if (!answer) {
    fail(answer.error().message());
    return;
  }
  drop_attempt();
  const bool agreed = answer->kind != SyncAnswer::Kind::kRefusal;
  if (const auto tell = std::exchange(on_takeover, nullptr)) tell(agreed);
  if (answer->kind == SyncAnswer::Kind::kFull) {
    start_download(std::move(*answer));
  } else if (agreed) {
    resume(*answer);
  }
}

void PrimaryLink::resume(const SyncAnswer& answer) {
  if (const std::string& id = answer.point.id; !history_.is_recorded()) {
    history_.adopt({id.empty() ? history_.id() : id, history_.offset()});
  } else if (!id.empty() && id != history_.id()) {
    history_.branch(id);
    log::notice("The primary's history goes on under the ID {}", id);
    replicas_.close_all();  // they learn it as they come back
  }
  log::notice("{}: the primary resumes where this replica left off", log_phrase::kPartialSyncDone);
  go_up(*answer.socket);
}

void PrimaryLink::start_download(SyncAnswer answer) {
  log::notice("Full sync: the primary is at {}:{}", answer.point.id, answer.point.offset);
  const bool continues_history = answer.point.id == history_.id();
  Download::Hooks hooks{.replacing =
                            [this] {
                              replicas_.close_all();
                              history_.abandon();
                              may_resume = false;
                            },
                        .done = [this](Result<StreamPoint> point) { download_done(std::move(point)); }};
  download_ = std::make_unique<Download>(persistence_, settings_, std::move(answer), continues_history,
                                         std::move(hooks));
}

void PrimaryLink::download_done(Result<StreamPoint> point) {
  parts_.engine.begin_batch();
  if (!point) {
    fail(point.error().message());
    return;
  }
  const std::unique_ptr<OutgoingConnection> socket = download_->take_socket();
  drop_attempt();
  history_.adopt(*point);
  may_resume = true;
  log::notice("Full sync: {}", log_phrase::kFullSyncDone);
  go_up(*socket);
}

void PrimaryLink::go_up(OutgoingConnection& socket) {
  client_ = &network_->adopt(socket.release(), socket.release_tls()).client;
  client_->role = ClientRole::kPrimary;
  client_->set_modes(kReplaying | kRepliesOff, true);
  client_->authenticated = true;
  client_->may_block = false;
  client_->db = &parts_.keyspace[history_.point().database];
  heard_ = parts_.keyspace.now;
  checked_changes_ = parts_.keyspace.changes;
  on_send_.set_active(true);
  send_ack_soon();
}

void PrimaryLink::drop_attempt() {
  if (download_) input_bytes_ += download_->received();
  handshake_.reset();
  download_.reset();
  waiting_since_ = parts_.keyspace.now;
  retry_millis_ = kRetryAfterFailureMillis;
}

void PrimaryLink::fail(std::string_view reason) {
  log::warning("{}", reason);
  drop_attempt();
}

void PrimaryLink::lose_client() {
  log::notice("{}", log_phrase::kPrimaryLost);
  client_ = nullptr;
  on_send_.set_active(false);
  std::string().swap(open_transaction_);
  log_marks_.clear();
  durable_offset_.reset();
  down_since_ = parts_.keyspace.now;
  retry_millis_ = 0;
}

void PrimaryLink::watch_client() {
  const UnixMillis now = parts_.keyspace.now;
  // Part of a large command, or input that a pause holds back, is a sign of life too.
  const size_t input_size = client_->link->input_size();
  if (std::exchange(last_input_size_, input_size) != input_size) heard_ = now;
  if (std::abs(now - last_ack_) >= kAckIntervalMillis) send_ack_soon();
  if ((now - heard_) / 1000 <= settings_.timeout_seconds) return;
  log::warning("The primary was silent for longer than 'repl-timeout'");
  client_->close();
}

void PrimaryLink::applied(std::string_view bytes) {
  heard_ = parts_.keyspace.now;
  input_bytes_ += bytes.size();
  if (client_->is_queueing()) {
    open_transaction_ += bytes;
    if (has_queued_missing_database()) could_not_apply(Error("ERR DB index is out of range"));
    return;
  }
  if (!open_transaction_.empty()) history_.backlog.append(std::exchange(open_transaction_, {}));
  history_.add_replicated(bytes, client_->db->index());
}

void PrimaryLink::could_not_apply(const Error& error) {
  ++failed_commands_;
  const Call* call = parts_.calls.current();
  const RegisteredCommand* command = call ? &call->command() : client_->last_command;
  log::warning("{} This replica could not apply the command '{}' from its primary: {}",
               log_phrase::kReplicaDiverges, command ? command->name : "<unknown>",
               quote(error.message().substr(0, 1024)));
  // On a writable replica, its own clients may be the cause.
  if (settings_.read_only && persistence_.storage.on_replay_error != Storage::OnReplayError::kIgnore)
    stop_replica("Stopping, as 'propagation-error-behavior' asks.");
  // Aborting would drop the other writes too, and a SELECT that later ones rely on.
  if (client_->is_queueing()) client_->transaction->refused = false;
  if (command && command->has(kSelectsDatabase)) give_up_stream();
}

/// Once EXEC runs, nothing can keep the writes that follow the SELECT from the wrong database.
bool PrimaryLink::has_queued_missing_database() const {
  if (client_->transaction->queue.empty()) return false;
  const Request last = client_->transaction->queue.back().view();
  return last.command->has(kSelectsDatabase) && parse_integer(last.args[1]) >= parts_.keyspace.size();
}

void PrimaryLink::give_up_stream() {
  log::warning("Dropping the link, since the next writes would go to the wrong database: 'databases' is {}",
               parts_.keyspace.size());
  may_resume = false;
  client_->close();
}

void PrimaryLink::check_disk() {
  constexpr int64_t kWarningIntervalMillis = 10'000;
  const bool has_written =
      std::exchange(checked_changes_, parts_.keyspace.changes) != parts_.keyspace.changes;
  if (!has_written || (!persistence_.snapshots.refuses_writes() && !persistence_.append_log.refuses_writes()))
    return;
  if (!settings_.ignores_disk_errors) {
    stop_replica(
        "Stopping, since this replica cannot keep its primary's writes on disk; "
        "'replica-ignore-disk-write-errors yes' would "
        "keep it running.");
  }
  if (std::abs(parts_.keyspace.now - last_disk_warning_) < kWarningIntervalMillis) return;
  last_disk_warning_ = parts_.keyspace.now;
  log::warning("The primary's writes are applied in memory only, since the disk fails");
}

/// Works out up to which offset the AOF is synced, and tells whether that has changed.
bool PrimaryLink::advance_durable_offset() {
  constexpr size_t kMaxMarks = 64;
  const AppendLog& aof = persistence_.append_log;
  if (!aof.holds_the_data()) {
    log_marks_.clear();
    durable_offset_.reset();
    return false;
  }
  if (log_marks_.size() == kMaxMarks) log_marks_.pop_back();
  log_marks_.push_back({aof.position(), history_.offset()});
  const std::optional<int64_t> before = durable_offset_;
  for (; !log_marks_.empty() && log_marks_.front().position <= aof.durable_position(); log_marks_.pop_front())
    durable_offset_ = log_marks_.front().offset;
  return durable_offset_ != before;
}

void PrimaryLink::send_ack() {
  if (!std::exchange(owes_ack_, false)) return;
  advance_durable_offset();
  const std::array<Element, 5> words = {"REPLCONF", "ACK", Element(history_.offset()), "FACK",
                                        Element(durable_offset_.value_or(0))};
  Reply(client_->output, Protocol::kResp2).bulk_array(std::span(words).first(durable_offset_ ? 5 : 3));
  client_->wake();
  last_ack_ = parts_.keyspace.now;
}

}  // namespace dunlin
