#include "dunlin/net/tls.h"

#include <gtest/gtest.h>
#include <poll.h>
#include <sys/socket.h>

#include <csignal>
#include <deque>

#include "dunlin/base/random.h"
#include "dunlin/config/config.h"
#include "dunlin/net/acceptor.h"
#include "dunlin/net/socket.h"
#include "support/certificates.h"
#include "support/process.h"

namespace dunlin {
namespace {

constexpr std::string_view kTlsUnchanged = "Unable to update TLS configuration. Check server logs.";

/// A server with both ports. `client` uses the plain one.
class TlsTest : public testing::Test {
 public:
  /// What `redis-cli --tls` prints. It trusts `trusted`, and shows `shown` if that is not null.
  std::string cli(const std::string& request, const Certificate& trusted, const Certificate* shown) const {
    const std::string identity = shown ? fmt::format("--cert {} --key {}", shown->cert, shown->key) : "";
    return run_to_end(words_of(fmt::format("redis-cli -h 127.0.0.1 -p {} --tls --cacert {} {} {}", port,
                                           trusted.cert, identity, request)))
        .output;
  }
  bool is_served(const Certificate& trusted, const Certificate* shown) const {
    return cli("PING", trusted, shown) == "PONG\n";
  }
  /// What OpenSSL's own client tells of its handshake.
  std::string handshake(const std::string& options) const {
    return run_to_end({"sh", "-c",
                       fmt::format("openssl s_client -connect 127.0.0.1:{} -cert {} -key {} {} </dev/null",
                                   port, ours.cert, ours.key, options)})
        .output;
  }

  Certificate ours;
  int port = free_port();
  ServerProcess server{{.flags = fmt::format("--tls-port {} {}", port, ours.server_flags())}};
  SocketClient client = server.connect();
};

TEST_F(TlsTest, ClientCertificatesAreCheckedAsConfigured) {
  const Certificate foreign;
  EXPECT_TRUE(is_served(ours, &ours));
  EXPECT_FALSE(is_served(ours, nullptr));
  EXPECT_FALSE(is_served(ours, &foreign));
  EXPECT_REPLY("CONFIG SET tls-auth-clients optional", "+OK");
  EXPECT_TRUE(is_served(ours, nullptr));
  EXPECT_FALSE(is_served(ours, &foreign));
  EXPECT_REPLY("CONFIG SET tls-auth-clients no", "+OK");
  EXPECT_TRUE(is_served(ours, &foreign));
}

TEST_F(TlsTest, ACertificateLogsItsClientIn) {
  const Certificate foreign;
  for (const char* user : {"localhost", "urn:second"})
    client.run(fmt::format("ACL SETUSER {} on +acl|whoami", user));
  EXPECT_EQ(cli("ACL WHOAMI", ours, &ours), "default\n");
  EXPECT_REPLY("CONFIG SET requirepass secret tls-auth-clients-user URI", "+OK");
  EXPECT_EQ(cli("ACL WHOAMI", ours, &ours), "urn:second\n");
  EXPECT_REPLY("CONFIG SET tls-auth-clients-user CN tls-auth-clients optional", "+OK");
  EXPECT_EQ(cli("ACL WHOAMI", ours, &ours), "localhost\n");
  EXPECT_TRUE(cli("GET k", ours, &ours).starts_with("NOPERM"));
  EXPECT_TRUE(cli("ACL WHOAMI", ours, nullptr).starts_with("NOAUTH"));
  client.run("CONFIG SET tls-auth-clients no");
  EXPECT_TRUE(cli("ACL WHOAMI", ours, &foreign).starts_with("NOAUTH"));
  client.run("CONFIG SET tls-auth-clients yes");
  client.run("ACL SETUSER localhost off");
  EXPECT_TRUE(cli("ACL WHOAMI", ours, &ours).starts_with("NOAUTH"));
}

TEST_F(TlsTest, RenewedFilesAreReadAtTheSetInterval) {
  const Certificate renewed;
  EXPECT_REPLY("CONFIG SET tls-auto-reload-interval 1", "+OK");
  write_text(ours.cert, read_text(renewed.cert));
  EXPECT_TRUE(logs(server, "The earlier TLS certificates stay in use"));
  write_text(ours.key, read_text(renewed.key));
  EXPECT_TRUE(eventually([&] { return is_served(renewed, &renewed); }));
}

TEST_F(TlsTest, PlainBytesAndSilenceOnTheTlsPortHarmNobody) {
  const SocketClient silent(port);
  SocketClient plain(port);
  plain.send("SET k v");
  EXPECT_FALSE(plain.read_to_end().contains("OK"));
  EXPECT_EQ(cli("EXISTS k", ours, &ours), "0\n");
}

TEST_F(TlsTest, LargeValuesAndLongPipelinesArriveWhole) {
  const std::string value = secure_random_hex(6'000'000);
  std::string requests = encode_request({"SET", "big", value});
  for (int i = 0; i < 5000; ++i) requests += encode_request({"INCR", "count"});
  write_text(ours.folder / "requests", requests);
  run_to_end(
      {"sh", "-c",
       fmt::format("redis-cli -h 127.0.0.1 -p {0} --tls --cacert {1} --cert {1} --key {2} --pipe <requests",
                   port, ours.cert, ours.key)},
      ours.folder.path());
  EXPECT_REPLY("GET count", "'5000'");
  EXPECT_TRUE(cli("GET big", ours, &ours) == value + '\n');
}

TEST_F(TlsTest, SettingAPathAgainReloadsItsFile) {
  const Certificate renewed;
  const Certificate old;
  write_text(old.cert, read_text(ours.cert));
  write_text(old.key, read_text(ours.key));
  write_text(ours.cert, read_text(renewed.cert));
  EXPECT_TRUE(client.run("CONFIG SET tls-cert-file " + ours.cert).ends_with(kTlsUnchanged));  // not its key
  EXPECT_TRUE(is_served(old, &old));
  write_text(ours.key, read_text(renewed.key));
  EXPECT_REPLY("CONFIG SET tls-cert-file " + ours.cert, "+OK");
  EXPECT_TRUE(is_served(renewed, &renewed));
}

TEST_F(TlsTest, AFailedChangeIsRolledBack) {
  for (const std::string change :
       {"tls-key-file absent", "tls-protocols SSLv3", "tls-ciphers nope", "tls-ciphersuites nope",
        "tls-dh-params-file absent", "tls-ca-cert-file ''"}) {
    EXPECT_TRUE(client.run("CONFIG SET tls-session-cache-size 7 " + change).ends_with(kTlsUnchanged))
        << change;
  }
  EXPECT_TRUE(client.run(fmt::format("CONFIG SET tls-port {}", server.port())).contains("Unable to listen"));
  EXPECT_REPLY("CONFIG GET tls-session-cache-size", "['tls-session-cache-size', '20480']");
  EXPECT_TRUE(is_served(ours, &ours));
}

TEST_F(TlsTest, ThePortCanBeClosedAndMoved) {
  EXPECT_REPLY("CONFIG SET tls-port 0", "+OK");
  EXPECT_FALSE(is_served(ours, &ours));
  port = free_port();
  EXPECT_REPLY(fmt::format("CONFIG SET tls-port {}", port), "+OK");
  EXPECT_TRUE(is_served(ours, &ours));
}

TEST_F(TlsTest, ProtocolsCiphersAndResumptionFollowTheSettings) {
  EXPECT_TRUE(handshake("-tls1_2 -reconnect").contains("Reused, "));
  EXPECT_REPLY(
      "CONFIG SET tls-protocols TLSv1.2 tls-session-caching no tls-prefer-server-ciphers yes "
      "tls-ciphers ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-ECDSA-AES256-GCM-SHA384",
      "+OK");
  const std::string told = handshake("-reconnect");
  EXPECT_TRUE(told.contains("New, TLSv1.2, Cipher is ECDHE-ECDSA-AES128-GCM-SHA256")) << told;
  EXPECT_FALSE(told.contains("Reused, "));
}

TEST_F(TlsTest, AnEncryptedKeyNeedsItsPassword) {
  const std::string locked = ours.folder / "locked.key";
  run_to_end({"openssl", "pkey", "-in", ours.key, "-aes128", "-passout", "pass:sesame", "-out", locked});
  EXPECT_TRUE(client.run("CONFIG SET tls-key-file " + locked).ends_with(kTlsUnchanged));
  EXPECT_REPLY("CONFIG SET tls-key-file-pass sesame tls-key-file " + locked, "+OK");
  EXPECT_TRUE(is_served(ours, &ours));
}

TEST_F(TlsTest, SessionsResumeByTicketsAndTheServerKeepsNone) {
  const auto resumes = [&](std::string_view option) {
    const std::string line = fmt::format(
        "openssl s_client -connect 127.0.0.1:{} -cert {} -key {} -tls1_2 -reconnect {} </dev/null", port,
        ours.cert, ours.key, option);
    return run_to_end({"sh", "-c", line}).output.contains("Reused,");
  };
  EXPECT_TRUE(resumes(""));
  EXPECT_FALSE(resumes("-no_ticket"));
}

TEST_F(TlsTest, TheLuaDebuggerSpeaksTlsToo) {
  write_text(ours.folder / "script.lua", "local x = 41\nreturn x + 1\n");
  for (const std::string_view mode : {"--ldb", "--ldb-sync-mode"}) {
    const std::string session = fmt::format(
        "printf 'step\\nprint x\\ncontinue\\n' | redis-cli -h 127.0.0.1 -p {0} --tls --cacert {1} --cert {1} "
        "--key {2} {3} --eval script.lua",
        port, ours.cert, ours.key, mode);
    const std::string told = run_to_end({"sh", "-c", session}, ours.folder.path()).output;
    EXPECT_TRUE(told.contains("<value> 41") && told.contains("(integer) 42")) << told;
  }
}

TEST_F(TlsTest, ReplicasSyncFollowAndResume) {
  const std::string value = secure_random_hex(500'000);
  client.run("CONFIG SET repl-diskless-sync-delay 0");
  for (const std::string mode : {"disabled", "swapdb"}) {
    client.query_words({"SET", "big", value + mode});
    const ServerProcess replica({.flags = fmt::format("--tls-replication yes --repl-diskless-load {} {}",
                                                      mode, ours.server_flags())});
    SocketClient reader = replica.connect();
    reader.run(fmt::format("REPLICAOF 127.0.0.1 {}", port));
    const auto holds = [&](const std::string& text) {
      return eventually([&] { return reader.query("GET big").text == text; });
    };
    EXPECT_TRUE(holds(value + mode)) << mode;
    client.run("CONFIG RESETSTAT");
    client.run("CLIENT KILL TYPE replica");
    client.query_words({"SET", "big", value});
    EXPECT_TRUE(holds(value)) << mode;
    EXPECT_EQ(client.info("sync_partial_ok"), "1");
    client.run("CONFIG SET repl-diskless-sync no");
  }
}

TEST_F(TlsTest, AReplicaRefusesAPrimaryThatItDoesNotTrust) {
  const Certificate foreign;
  ServerProcess replica({.flags = fmt::format("--tls-replication yes --replicaof 127.0.0.1 {} {}", port,
                                              foreign.server_flags())});
  EXPECT_TRUE(logs(replica, "certificate verify failed"));

  SocketClient reader = replica.connect();
  EXPECT_REPLY_TO(
      reader,
      fmt::format("CONFIG SET tls-ca-cert-file {0} tls-client-cert-file {0} tls-client-key-file {1}",
                  ours.cert, ours.key),
      "+OK");
  EXPECT_TRUE(shows(client, "sync_full", "1"));
}

TEST(TlsStreamTest, BytesSurviveShortReadsAndAFullSocket) {
  const Certificate certificate;
  Config config;
  Tls tls(config);
  tls.settings = {.port = 1, .server = {certificate.cert, certificate.key}, .ca_file = certificate.cert};
  ASSERT_TRUE(tls.reload());
  int ends[2];
  ASSERT_EQ(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends), 0);
  const FileDescriptor sockets[] = {FileDescriptor(ends[0]), FileDescriptor(ends[1])};
  const auto sender = tls.open(ends[0], TlsRole::kServer);
  auto receiver = tls.open(ends[1], TlsRole::kClient);

  std::string unsent = secure_random_hex(2'000'000);
  const std::string expected = unsent;
  std::string arrived;
  std::string room(40'000, ' ');
  Random random(3);
  for (int round = 0; round < 100'000 && arrived.size() < expected.size(); ++round) {
    const size_t first = random.below(std::min<size_t>(unsent.size(), 30'000) + 1);
    const iovec parts[] = {{unsent.data(), first}, {unsent.data() + first, unsent.size() - first}};
    unsent.erase(0, std::max<ssize_t>(sender->send(parts), 0));  // takes nothing before the handshake
    ASSERT_TRUE(sender->shake_hands());
    const ssize_t got = receiver->receive({room.data(), 1 + random.below(room.size())});
    arrived.append(room, 0, std::max<ssize_t>(got, 0));
  }
  EXPECT_TRUE(arrived == expected);
  EXPECT_FALSE(receiver->holds_input());
  receiver.reset();
  EXPECT_EQ(sender->receive(room), 0);
}

/// A client that leaves to the test when it reads.
class TlsClient {
 public:
  TlsClient(int port, const Certificate& certificate) : socket_(port) {
    tls_.settings = {.port = 1, .server = {certificate.cert, certificate.key}, .ca_file = certificate.cert};
    if (!tls_.reload()) throw std::runtime_error("no TLS");
    stream_ = tls_.open(socket_.descriptor(), TlsRole::kClient);
    while (!stream_->shake_hands().value()) await(POLLIN);
  }

  /// Bytes for a connection that the server has closed are dropped.
  void send(std::string_view bytes) {
    while (!bytes.empty()) {
      const iovec part{const_cast<char*>(bytes.data()), bytes.size()};
      const ssize_t sent = stream_->send({&part, 1});
      if (sent < 0 && sent != -EAGAIN) return;
      sent < 0 ? await(POLLOUT) : bytes.remove_prefix(sent);
    }
  }
  /// Sends the records of `bytes` in two pieces, and calls `between` after the first.
  void send_split(std::string bytes, size_t first, const std::function<void()>& between) {
    const iovec part{bytes.data(), bytes.size()};
    const std::string_view records = stream_->encrypt({&part, 1});
    socket_.send_bytes(records.substr(0, first));
    between();
    socket_.send_bytes(records.substr(first));
    stream_->finish_sending(std::ssize(records));
  }
  /// Until there are `size` bytes, or the connection ends.
  std::string receive(size_t size = SIZE_MAX) {
    std::string bytes;
    for (std::string room(50'000, ' '); bytes.size() < size;) {
      const ssize_t got = stream_->receive(room);
      if (got <= 0 && got != -EAGAIN) break;
      got < 0 ? await(POLLIN) : void(bytes.append(room, 0, got));
    }
    return bytes;
  }

 private:
  void await(short event) const {
    pollfd polled{.fd = socket_.descriptor(), .events = event};
    if (poll(&polled, 1, 20'000) != 1) throw std::runtime_error("the server is silent");
  }

  SocketClient socket_;
  Config config_;
  Tls tls_{config_};
  std::unique_ptr<TlsStream> stream_;
};

std::string times(size_t count, std::string_view text) {
  std::string all;
  while (count-- > 0) all += text;
  return all;
}

TEST_F(TlsTest, ClientsThatAreReadyTogetherGetTheirOwnReplies) {
  const int pid = std::stoi(client.info("process_id"));
  std::deque<TlsClient> clients;
  for (int i = 0; i < 70; ++i) clients.emplace_back(port, ours);
  for (const std::string_view ring : {"yes", "no"}) {
    EXPECT_REPLY(fmt::format("CONFIG SET io-uring {}", ring), "+OK");
    ASSERT_EQ(kill(pid, SIGSTOP), 0);
    // Up to twice the share of the arena that each is lent.
    for (size_t i = 0; i < clients.size(); ++i)
      clients[i].send(times(1 + i * 25, fmt::format("ECHO {:03}\r\n", i)));
    ASSERT_EQ(kill(pid, SIGCONT), 0);
    for (size_t i = 0; i < clients.size(); ++i) {
      const std::string expected = times(1 + i * 25, fmt::format("$3\r\n{:03}\r\n", i));
      EXPECT_TRUE(clients[i].receive(expected.size()) == expected) << i;
    }
  }
}

TEST_F(TlsTest, ARecordMayArriveInPieces) {
  TlsClient secure(port, ours);
  for (const size_t first : {1, 5, 6, 27}) {
    secure.send_split("PING\r\n", first, [&] { client.run("PING"); });
    EXPECT_EQ(secure.receive(7), "+PONG\r\n");
  }
}

TEST_F(TlsTest, AClientThatReadsLateGetsEveryReplyBeforeTheClose) {
  const std::string value = secure_random_hex(40'000);
  client.query_words({"SET", "k", value});
  TlsClient secure(port, ours);
  // One at a time, so that the socket fills up under a batched send.
  for (int i = 0; i < 300; ++i) {
    secure.send("GET k\r\n");
    client.run("PING");
  }
  secure.send("QUIT\r\n");
  EXPECT_TRUE(secure.receive() == times(300, "$40000\r\n" + value + "\r\n") + "+OK\r\n");
}

TEST_F(TlsTest, TheOutputLimitClosesAClientThatDoesNotRead) {
  client.query_words({"SET", "k", secure_random_hex(40'000)});
  EXPECT_REPLY("CONFIG SET client-output-buffer-limit 'normal 1mb 0 0'", "+OK");
  TlsClient secure(port, ours);
  for (int i = 0; i < 2000 && client.info("client_output_buffer_limit_disconnections") == "0"; ++i)
    secure.send("GET k\r\n");
  EXPECT_TRUE(shows(client, "client_output_buffer_limit_disconnections", "1"));
  EXPECT_TRUE(shows(client, "connected_clients", "1"));
}

TEST_F(TlsTest, AClientMayRenewItsKeys) {
  const std::string session = fmt::format(
      "(echo K; sleep 0.2; echo echo renewed; sleep 0.2) | "
      "openssl s_client -connect 127.0.0.1:{} -cert {} -key {} -tls1_3 2>&1",
      port, ours.cert, ours.key);
  EXPECT_TRUE(eventually([&] {
    const std::string told = run_to_end({"sh", "-c", session}).output;
    return told.contains("KEYUPDATE") && told.contains("$7\r\nrenewed");
  }));
}

TEST(TlsStartTest, AMissingCertificateStopsTheServer) {
  const ScratchFolder folder;
  const auto [status, output] = run_to_end(
      words_of(fmt::format("{} --bind 127.0.0.1 --port 0 --tls-port {}", server_binary(), free_port())),
      folder.path());
  EXPECT_EQ(status, 1);
  EXPECT_TRUE(output.contains("TLS needs a tls-cert-file")) << output;
}

TEST(TlsStartTest, AKeyThatAnEditorSpoiledIsExplained) {
  const Certificate ours;
  const std::string key = read_text(ours.key);
  std::string wide = "\xff\xfe";
  for (const char letter : key) wide += {letter, '\0'};
  const std::string pasted = "-----BEGIN\u00a0" + key.substr(key.find(' ') + 1);
  for (const auto& [text, reason] : {std::pair{wide, "must be PEM"}, {pasted, "Line 1 has an invisible"}}) {
    write_text(ours.key, text);
    const Finished refused =
        run_to_end(words_of(fmt::format("{} --bind 127.0.0.1 --port 0 --save '' --tls-port {} {}",
                                        server_binary(), free_port(), ours.server_flags())));
    EXPECT_EQ(refused.status, 1);
    EXPECT_TRUE(refused.output.contains(reason)) << refused.output;
  }
}

TEST(ProtectedModeTest, ShutsOutOnlyOtherMachinesAndOnlyWithoutAPassword) {
  const Endpoint remote;
  EXPECT_TRUE(shuts_out(remote, true, false));
  EXPECT_FALSE(shuts_out(remote, true, true));
  EXPECT_FALSE(shuts_out(remote, false, false));
  EXPECT_FALSE(shuts_out({.is_local = true}, true, false));
}

}  // namespace
}  // namespace dunlin
