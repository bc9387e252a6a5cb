// Lets several clients send the same random requests to Dunlin and to Redis, one request at a time, and
// compares all that each client receives and the state that it is left in.

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <sys/socket.h>

#include <array>
#include <deque>
#include <map>

#include "differential/comparing.h"
#include "dunlin/base/text.h"
#include "support/contents.h"
#include "support/process.h"

namespace dunlin {
namespace {

/// The clients have the ids after this one on both servers, so that requests can name them.
constexpr int64_t kObserverId = 100;
constexpr size_t kClientCount = 5;
/// Both servers read this much in one go.
constexpr size_t kOneRead = 4096;
constexpr size_t kShownHistory = 25;

/// A line of CLIENT LIST.
struct ClientLine {
  std::string field(const std::string& name) const {
    const size_t start = text.find(' ' + name + '=') + name.size() + 2;
    return text.substr(start, text.find(' ', start) - start);
  }
  bool has_flag(char flag) const { return field("flags").contains(flag); }
  std::string state() const {
    std::string fields;
    for (const char* name : {"flags", "db", "sub", "psub", "ssub", "multi", "redir", "resp"})
      fields += fmt::format("{}={} ", name, field(name));
    return fields;
  }

  std::string text;
};

/// What orders a message among others, or nothing if `value` is a reply. Only the order within one
/// subscription is defined.
std::string source_of_message(const RespValue& value) {
  if (value.elements.size() < 2) return "";
  const std::string& kind = value.elements[0].text;
  const std::string& name = value.elements[1].text;
  if (kind == "invalidate" || (kind == "message" && name == "__redis__:invalidate")) return value.show();
  return kind.ends_with("message") ? kind + name : "";
}

/// Redis 7.0 puts a push into the middle of the reply to the request that causes it. This moves them behind.
std::string with_pushes_last(std::string_view bytes) {
  std::string replies;
  std::string pushes;
  while (!bytes.empty()) {
    const std::string_view before = bytes;
    const bool opens_aggregate = std::string_view("*%~").contains(bytes[0]);
    if (opens_aggregate) bytes.remove_prefix(bytes.find('\n') + 1);
    const bool is_message = !opens_aggregate && !source_of_message(RespValue::take(bytes).value()).empty();
    (is_message ? pushes : replies) += before.substr(0, before.size() - bytes.size());
  }
  return replies + pushes;
}

/// A server and its clients. They use a Unix socket, where bytes have arrived as soon as they are sent: so
/// after three round trips of the observer, the server has run a request and all its results can be read.
class Crowd {
 public:
  explicit Crowd(const std::string& program)
      : server_({.flags = "--unixsocket crowd.sock", .program = program}), observer_(connect()) {
    while (observer_.query("CLIENT ID").integer() < kObserverId) observer_ = connect();
    // With nobody tracking, Dunlin would forget the keys that were read, and Redis would not.
    observer_.query("CLIENT TRACKING ON OPTIN");
    while (clients_.size() < kClientCount) clients_.emplace_back(connect()).query("PING");
    settle();
  }

  bool is_old() const { return is_old_; }
  SocketClient& observer() { return observer_; }
  const ClientLine& line(size_t client) const { return lines_[client]; }

  void send(size_t client, std::string_view bytes) { clients_[client].send_bytes(bytes); }

  void settle() {
    for (int trips = 0; trips < 2; ++trips) observer_.query("PING");
    const std::string list = observer_.query("CLIENT LIST ID 101 102 103 104 105").text;
    const auto lines = split(list, '\n');
    for (size_t client = 0; client < kClientCount; ++client) lines_[client].text = lines.at(client);
  }

  std::vector<RespValue> take_received(size_t client) {
    std::string bytes;
    std::array<char, 4 * kOneRead> chunk;
    while (true) {
      const ssize_t size = recv(clients_[client].descriptor(), chunk.data(), chunk.size(), MSG_DONTWAIT);
      if (size <= 0) break;
      bytes.append(chunk.data(), size);
      if (bytes.size() > kOneRead) settle();  // the server may have held some back
    }
    if (is_old_) bytes = with_pushes_last(bytes);
    std::string_view rest = bytes;
    std::vector<RespValue> values;
    while (auto value = RespValue::take(rest)) values.push_back(std::move(*value));
    if (!rest.empty()) throw std::runtime_error("half a reply: " + quote(rest));
    return values;
  }

 private:
  SocketClient connect() const { return SocketClient(server_.folder() + "/crowd.sock"); }

  ServerProcess server_;
  SocketClient observer_;
  bool is_old_ = observer_.info("redis_version").starts_with("7.0.");
  std::vector<SocketClient> clients_;
  std::array<ClientLine, kClientCount> lines_;
};

/// Replies in their order, and messages by their source.
std::string transcript(const std::vector<RespValue>& received, Agreement agreement) {
  std::map<std::string, std::string> by_source;
  for (const RespValue& value : received) {
    const std::string source = source_of_message(value);
    by_source[source] += (source.empty() ? essentials(value, agreement) : value).show() + '\n';
  }
  std::string text;
  for (const auto& [source, lines] : by_source) text += lines;
  return text;
}

class SeveralClientsTest : public testing::Test {
 public:
  /// One that is not waiting.
  size_t pick_client() {
    size_t client = random.below(kClientCount);
    for (size_t tries = 0; tries < kClientCount && is_waiting(client); ++tries)
      client = (client + 1) % kClientCount;
    if (is_waiting(client)) {
      for (Crowd* crowd : {&ours, &theirs})
        crowd->observer().query(fmt::format("CLIENT UNBLOCK {}", kObserverId + 1 + client));
      compare(client, {.words = {"(unblocked)"}});
    }
    return client;
  }

  void step(size_t client, const Probe& probe) {
    const std::string bytes = encode_request(probe.words);
    if (bytes.size() > kOneRead || is_waiting(client) || !has_one_outcome(ours.line(client), probe)) return;
    for (Crowd* crowd : {&ours, &theirs}) crowd->send(client, bytes);
    compare(client, probe);
  }

  Random random{from_environment("DUNLIN_DIFFERENTIAL_SEED", 1)};
  Crowd ours{""};
  Crowd theirs{reference_server()};

 private:
  bool is_waiting(size_t client) const { return ours.line(client).has_flag('b'); }

  bool has_one_outcome(const ClientLine& sender, const Probe& probe) const {
    const std::string command = to_upper(probe.words[0]);
    const bool is_queued = sender.has_flag('x');
    if (is_queued && probe.agreement != Agreement::kExact) return false;
    size_t waiting = 0;
    for (size_t client = 0; client < kClientCount; ++client) waiting += is_waiting(client) ? 1 : 0;
    // It wakes the waiters of different keys in no fixed order.
    if (command == "SWAPDB" && waiting > 1) return false;
    // In Redis 7.0 a waiter's pop invalidates nothing. That shows unless a write just has, with no read
    // since.
    if (theirs.is_old() && waiting > 0 &&
        (command == "SWAPDB" || (command == "EXEC" && sender.has_flag('t'))))
      return false;
    // In RESP2 there is no telling such a push from the rest of the reply; see with_pushes_last().
    return !(theirs.is_old() && is_queued && command.ends_with("SUBSCRIBE"));
  }

  void compare(size_t sender, const Probe& probe) {
    history_.push_back(fmt::format("{} [{}] {}", sender, ours.line(sender).state(), shown(probe.words)));
    if (history_.size() > kShownHistory) history_.pop_front();
    ours.settle();
    theirs.settle();
    for (size_t client = 0; client < kClientCount; ++client) {
      const auto outcome = [&](Crowd& crowd) {
        const Agreement agreement = client == sender ? probe.agreement : Agreement::kExact;
        return transcript(crowd.take_received(client), agreement) + crowd.line(client).state();
      };
      const std::string in_dunlin = outcome(ours);
      const std::string in_redis = outcome(theirs);
      ASSERT_EQ(in_dunlin, in_redis) << "for client " << client << " after\n" << join(history_, "\n");
    }
  }

  std::deque<std::string> history_;
};

TEST_F(SeveralClientsTest, AgreeWithRedis) {
  const Family family("../several_clients", theirs.is_old());
  const uint64_t requests = from_environment("DUNLIN_DIFFERENTIAL_REQUESTS", 5000);
  for (uint64_t sent = 0; sent < requests;) {
    const size_t client = pick_client();
    std::vector<Probe> probes;
    family.draw(random, probes);
    for (const Probe& probe : probes) ASSERT_NO_FATAL_FAILURE(step(client, probe));
    sent += probes.size();
  }
  EXPECT_EQ(first_difference(read_contents(ours.observer()), read_contents(theirs.observer()), kClockSlack),
            "");
}

}  // namespace
}  // namespace dunlin
