#include <gtest/gtest.h>

#include <algorithm>

#include "dunlin/base/random.h"
#include "dunlin/net/input_buffer.h"
#include "support/process.h"

namespace dunlin {
namespace {

/// Mostly bytes that could be mistaken for the protocol's.
std::string tricky_bytes(Random& random, size_t size) {
  constexpr std::string_view kAlphabet = "$*\r\n0123x";
  std::string pattern(101, 0);
  for (char& byte : pattern) byte = kAlphabet[random.below(kAlphabet.size())];
  std::string bytes;
  while (bytes.size() < size) bytes += pattern;
  return bytes.substr(0, size);
}

/// Receives and parses as a Turn does, from a string instead of a socket.
class Receiver {
 public:
  /// Takes up to `most` bytes off the front of `stream`.
  void receive(std::string_view& stream, size_t most) {
    const InputBuffer::Room room = input.prepare(arena_);
    size_t taken = 0;
    for (const std::span<char> part : {room.argument, room.text})
      taken += stream.copy(part.data(), std::min(part.size(), most - taken), taken);
    stream.remove_prefix(taken);
    input.received(taken);
    while (take_request()) continue;
    input.detach_if_long(parser_.awaited());
    input.settle();
    std::ranges::fill(arena_, '!');
  }

  InputBuffer input;
  std::vector<Words> requests;
  std::string as_sent;
  size_t shareable_count = 0;

 private:
  bool take_request() {
    ArgumentList arguments;
    const auto [outcome, size] = parser_.parse(input.view(), {}, arguments);
    if (outcome != RequestParser::Outcome::kComplete) return false;
    const std::string_view text = input.view().substr(0, size);
    if (const DetachedArguments* detached = input.detached()) {
      detached->fill_in(text, arguments.views);
      detached->for_each_piece(text, [this](std::string_view piece) { as_sent += piece; });
      for (const std::string_view argument : arguments.views)
        shareable_count += LongArguments::find(&detached->whole(), argument) ? 1 : 0;
    } else {
      as_sent += text;
    }
    requests.emplace_back(arguments.views.begin(), arguments.views.end());
    input.consume(size);
    return true;
  }

  std::vector<char> arena_ = std::vector<char>(16 * 1024);
  RequestParser parser_;
};

TEST(InputBufferTest, RequestsSurviveAnySplit) {
  constexpr size_t kSizes[] = {0, 0, 1, 30, 8191, 8192, 8193, 20'000, 70'000, 300'000};
  constexpr size_t kSteps[] = {1, 2, 7, 500, 8200, 100'000};
  Random random(1);
  std::vector<Words> requests(150);
  std::string sent;
  for (Words& words : requests) {
    for (size_t left = 1 + random.below(5); left > 0; --left)
      words.push_back(tricky_bytes(random, kSizes[random.below(std::size(kSizes))]));
    sent += encode_request(words);
  }
  Receiver receiver;
  for (std::string_view rest = sent; !rest.empty();) {
    receiver.receive(rest, kSteps[random.below(std::size(kSteps))]);
    ASSERT_EQ(receiver.as_sent.size() + receiver.input.size() + rest.size(), sent.size());
  }
  EXPECT_TRUE(receiver.requests == requests);
  EXPECT_TRUE(receiver.as_sent == sent);
  EXPECT_GT(receiver.shareable_count, 100);
  EXPECT_EQ(receiver.input.capacity(), 0);
}

TEST(InputBufferTest, LongArgumentsMayArriveByteByByte) {
  Random random(2);
  const Words words = {"", tricky_bytes(random, 9000), "", tricky_bytes(random, 9000), ""};
  const std::string sent = encode_request(words);
  Receiver receiver;
  for (std::string_view rest = sent; !rest.empty();) {
    receiver.receive(rest, 1);
    ASSERT_GE(receiver.input.capacity(), receiver.input.size());
  }
  EXPECT_TRUE(receiver.requests == std::vector<Words>{words});
  EXPECT_EQ(receiver.shareable_count, 2);
}

class LongArgumentsTest : public testing::TestWithParam<std::string> {
 public:
  ServerProcess server{{.flags = "--repl-diskless-sync-delay 0 --io-uring " + GetParam()}};
  SocketClient client = server.connect();
  Random random{3};
  const std::string first = tricky_bytes(random, 1'500'000);
  const std::string second = tricky_bytes(random, 100'000);
};

INSTANTIATE_TEST_SUITE_P(IoUring, LongArgumentsTest, testing::Values("yes", "no"),
                         [](const auto& test) { return test.param; });

TEST_P(LongArgumentsTest, AValueIsNeverHeldTwice) {
  constexpr int64_t kSize = 30 << 20;
  const int64_t before = std::stoll(client.info("used_memory"));
  client.run("MULTI");
  client.query_words({"SET", "k", std::string(kSize, 'x')});
  client.send("INFO memory");
  client.read();
  const std::string info = client.query("EXEC").elements.at(1).text;
  EXPECT_LT(std::stoll(info_field(info, "used_memory")) - before, kSize * 3 / 2);
}

TEST_P(LongArgumentsTest, EditsReachNeitherTheLogNorAReplicaEarly) {
  client.run("CONFIG SET appendonly yes");
  const ServerProcess replica({.flags = "--replicaof 127.0.0.1 " + std::to_string(server.port())});
  SocketClient reader = replica.connect();
  ASSERT_TRUE(eventually([&] {
    return reader.info("master_link_status") == "up" && client.info("aof_rewrite_in_progress") == "0";
  }));
  const std::vector<Words> pipeline = {{"MSET", "a", first, "empty", "", "b", second},
                                       {"MULTI"},
                                       {"SET", "c", first, "EX", "1000"},
                                       {"APPEND", "c", second},
                                       {"APPEND", "d", second},
                                       {"SETRANGE", "d", "0", "?"},
                                       {"EXEC"},
                                       {"SET", first, "key"}};
  for (const Words& words : pipeline) client.send_bytes(encode_request(words));
  for (const Words& words : pipeline) EXPECT_FALSE(client.read().is_error()) << words[0];
  EXPECT_REPLY("WAIT 1 0", "1");

  const auto holds_all = [&](SocketClient& each) {
    Words values;
    const RespValue reply = each.query_words({"MGET", "a", "empty", "b", "c", "d", first});
    for (const RespValue& value : reply.elements) values.push_back(value.text);
    return values == Words{first, "", second, first + second, "?" + second.substr(1), "key"};
  };
  EXPECT_TRUE(holds_all(client));
  EXPECT_TRUE(holds_all(reader));
  EXPECT_TRUE(
      eventually([&] { return reader.info("master_repl_offset") == client.info("master_repl_offset"); }));
  EXPECT_EQ(server.process().stop(SIGTERM), 0);
  const ServerProcess restarted({.flags = "--appendonly yes", .folder = server.folder()});
  SocketClient again = restarted.connect();
  EXPECT_TRUE(holds_all(again));
}

TEST_P(LongArgumentsTest, ARequestKeepsThemWhileItIsPausedOrBlocked) {
  SocketClient other = server.connect();
  client.run("CLIENT PAUSE 100000 WRITE");
  other.send_bytes(encode_request({"BLPOP", first, "0"}) + encode_request({"SET", "k", second}));
  ASSERT_TRUE(eventually([&] { return client.info("blocked_clients") == "1"; }));
  client.run("CLIENT UNPAUSE");
  ASSERT_TRUE(eventually([&] { return client.info("total_blocking_keys") == "1"; }));
  client.query_words({"RPUSH", first, "x"});
  EXPECT_TRUE(other.read().elements.at(0).text == first);
  EXPECT_EQ(other.read().show(), "+OK");
  EXPECT_TRUE(client.query("GET k").text == second);
}

TEST_P(LongArgumentsTest, ALongMessageReachesEachSubscriber) {
  SocketClient subscribers[] = {server.connect(), server.connect()};
  subscribers[1].run("HELLO 3");
  for (SocketClient& each : subscribers) each.run("SUBSCRIBE c");
  EXPECT_EQ(client.query_words({"PUBLISH", "c", first}).show(), "2");
  for (SocketClient& each : subscribers) EXPECT_TRUE(each.read().elements.at(2).text == first);
}

TEST(LowWaterMarkTest, AVeryLongArgumentEndsHoweverItIsCut) {
  const ServerProcess server;
  SocketClient client = server.connect();
  SocketClient writer = server.connect();
  Random random(2);
  const std::string value = tricky_bytes(random, 2'500'000);
  const std::string request = encode_request({"SET", "k", value});
  for (const size_t last : {1, 2, 3, 131'073, 131'074, 600'000, 1'100'000}) {
    for (const std::string_view piece :
         {std::string_view(request).substr(0, 60'000),
          std::string_view(request).substr(60'000, request.size() - 60'000 - last),
          std::string_view(request).substr(request.size() - last)}) {
      writer.send_bytes(piece);
      EXPECT_REPLY("PING", "+PONG");
    }
    EXPECT_EQ(writer.read().show(), "+OK") << last;
    EXPECT_REPLY_TO(writer, "STRLEN k", "2500000");
  }
  writer.send_bytes(request.substr(0, 60'000));
  EXPECT_REPLY("PING", "+PONG");
  writer.close();
  EXPECT_TRUE(shows(client, "connected_clients", "1"));
}

TEST(LowWaterMarkTest, WithAnIdleTimeoutEachPieceIsHeard) {
  const ServerProcess server({.flags = "--timeout 1000"});
  SocketClient client = server.connect();
  const SocketClient writer = server.connect();
  const std::string request = encode_request({"SET", "k", std::string(2'500'000, 'x')});
  const auto bytes_heard = [&] { return std::stoull(client.info("total_net_input_bytes")); };
  constexpr size_t kPiece = 100'000;
  for (size_t sent = 0; sent < 5 * kPiece; sent += kPiece) {
    writer.send_bytes(std::string_view(request).substr(sent, kPiece));
    ASSERT_TRUE(eventually([&] { return bytes_heard() >= sent + kPiece; }));
  }
}

}  // namespace
}  // namespace dunlin
