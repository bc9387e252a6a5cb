#include "dunlin/replication/handshake.h"

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"

namespace dunlin {
namespace {

/// Valkey sends hash field TTLs only to a replica that names a release that reads them. Redis refuses the
/// option.
constexpr std::string_view kValkeyReleaseRead = "9.0.0";

}  // namespace

Handshake::Handshake(EventLoop& loop, const ReplicationSettings& settings, Plan plan)
    : loop_(loop), settings_(settings), tls_(plan.tls), done_(std::move(plan.done)) {
  plan_requests(plan);
  const auto found = std::make_shared<Result<std::vector<SocketAddress>>>(parse_address(*settings.primary));
  const std::weak_ptr life(life_);
  const auto connect = [this, found, life] {
    if (life.expired()) return;
    if (*found) addresses_.assign((*found)->begin(), (*found)->end());
    connect_to_next(*found ? Error("the name has no address") : found->error());
  };
  // A lookup that hangs must hold up neither an IP address, nor a name behind attempts that were given up.
  const auto look_up_name = [found, life, primary = *settings.primary] {
    if (!life.expired()) *found = resolve(primary);
  };
  if (*found) {
    loop.run_soon(connect);
  } else {
    loop.run_in(Lane::kResolving, look_up_name, connect);
  }
}

void Handshake::plan_requests(Plan& plan) {
  requests_.push_back({"PING"});
  if (!settings_.password.empty()) {
    Words& auth = requests_.emplace_back(Words{"AUTH", settings_.password});
    if (!settings_.user.empty()) auth.insert(auth.begin() + 1, settings_.user);
  }
  const HostAndPort& announced = settings_.announced_address;
  requests_.push_back(
      {"REPLCONF", "listening-port", std::to_string(announced.port != 0 ? announced.port : plan.own_port)});
  if (!announced.host.empty()) requests_.push_back({"REPLCONF", "ip-address", announced.host});
  requests_.push_back({"REPLCONF", "capa", "eof", "capa", "psync2", "capa", "redis-rdb"});
  requests_.push_back({"REPLCONF", "version", std::string(kValkeyReleaseRead)});
  requests_.push_back(std::move(plan.psync));
}

void Handshake::connect_to_next(Error last_problem) {
  while (!addresses_.empty()) {
    auto socket = OutgoingConnection::connect(&loop_, addresses_.front(), settings_.source_address, tls_);
    addresses_.pop_front();
    if (socket) {
      socket_ = std::move(*socket);
      socket_->watch([this] { on_ready(); });
      return;
    }
    last_problem = socket.error();
  }
  finish(Error::format("Can't reach the primary: {}", last_problem.message()));
}

void Handshake::on_ready() {
  if (is_connected_) {
    const auto reply = socket_->receive_line();
    if (reply && reply->empty()) return;
    if (!reply) {
      finish(
          Error::format("The primary left {} unanswered: {}", requests_.front()[0], reply.error().message()));
      return;
    }
    if (requests_.size() == 1) {
      finish(read_answer(*reply));
      return;
    }
    if (const Status accepted = check_reply(*reply); !accepted) {
      finish(accepted.error());
      return;
    }
    requests_.pop_front();
  } else if (const Status connected = socket_->finish_connecting(); !connected) {
    connect_to_next(connected.error());
    return;
  }
  is_connected_ = true;
  if (const Status sent = send_next(); !sent)
    finish(Error::format("The handshake with the primary broke off: {}", sent.error().message()));
}

Status Handshake::send_next() {
  const Words& words = requests_.front();
  return socket_->send(encode_words(std::vector<std::string_view>(words.begin(), words.end())));
}

Status Handshake::check_reply(std::string_view reply) const {
  const Words& request = requests_.front();
  if (request[0] == "PING") {
    if (!reply.starts_with('+') && !reply.starts_with("-NOAUTH") && !reply.starts_with("-NOPERM"))
      return Error::format("The primary refused PING: '{}'", reply);
    log::notice("The primary answers");
  } else if (reply.starts_with('-')) {
    // A primary that does not know the command repeats its arguments.
    if (request[0] == "AUTH")
      return Error::format("{}: {}", log_phrase::kPrimaryRefusedAuth,
                           reply.substr(0, reply.find(", with args")));
    if (request[1] != "version")
      log::notice("Going on without REPLCONF {}, which the primary refused: {}", request[1], reply);
  }
  return {};
}

Result<SyncAnswer> Handshake::read_answer(std::string_view reply) {
  const std::vector<std::string_view> words = split(reply, ' ');
  const bool has_id = words.size() > 1 && words[1].size() == StreamPoint::kIdSize;
  const std::string id(has_id ? words[1] : "");
  if (words[0] == "+CONTINUE" && requests_.front()[1] != "?")
    return SyncAnswer{SyncAnswer::Kind::kPartial, {.id = id}, std::move(socket_)};
  if (words[0] == "+FULLRESYNC" && has_id && words.size() == 3) {
    if (const int64_t offset = parse_integer(words[2]).value_or(-1); offset >= 0)
      return SyncAnswer{SyncAnswer::Kind::kFull, {.id = id, .offset = offset}, std::move(socket_)};
  }
  if (words[0] == "-NOMASTERLINK" || words[0] == "-LOADING") {
    log::notice("The primary is not ready for a replica yet: {}", reply);
  } else {
    log::warning("The primary refused PSYNC: {}", reply);
  }
  return SyncAnswer{.kind = SyncAnswer::Kind::kRefusal};
}

void Handshake::finish(Result<SyncAnswer> outcome) {
  const auto done = std::move(done_);
  done(std::move(outcome));
}

}  // namespace dunlin
