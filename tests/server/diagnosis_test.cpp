// Monitoring that needs a real process: crash reports, the loop's figures and the metrics port.

#include <gtest/gtest.h>
#include <sys/resource.h>

#include <deque>

#include "support/process.h"

namespace dunlin {
namespace {

ServerOptions without_core_dumps(const std::string& flags) {
  return {.flags = "--enable-debug-command yes " + flags, .prepare = [] {
            const rlimit none{};
            setrlimit(RLIMIT_CORE, &none);
          }};
}

/// The log of a server that ran `line`.
std::string log_after_crash(const std::string& flags, std::string_view line, int signal) {
  ServerProcess server(without_core_dumps("--logfile log " + flags));
  SocketClient client = server.connect();
  client.send(line);
  EXPECT_EQ(server.process().wait(), 128 + signal);
  return read_text(server.folder() + "/log");
}

TEST(CrashReportTest, ItHasTheSignalTheStackAndTheCommand) {
  const std::string log = log_after_crash("", "DEBUG SEGFAULT", SIGSEGV);
  for (const char* part : {"crashed by signal: 11 (SIGSEGV)", "(+0x", "STACK TRACE DONE",
                           "argv[1]: \"SEGFAULT\"", "BUG REPORT END"})
    EXPECT_TRUE(log.contains(part)) << part << " is not in:\n" << log;
}

TEST(CrashReportTest, ItCanLeaveOutUserDataOrBeOff) {
  EXPECT_TRUE(log_after_crash("--hide-user-data-from-log yes", "DEBUG PANIC", SIGABRT)
                  .contains("argv[1]: \"(redacted)\""));
  EXPECT_FALSE(log_after_crash("--crash-log-enabled no", "DEBUG PANIC", SIGABRT).contains("BUG REPORT"));
}

TEST(CrashReportTest, TheWatchdogShowsWhereTheLoopStandsAndEndsNothing) {
  ServerProcess server(without_core_dumps("--hz 500 --watchdog-period 10"));
  SocketClient client = server.connect();
  EXPECT_TRUE(eventually([&] {
    EXPECT_REPLY("DEBUG SLEEP 0.05", "+OK");
    return server.process().output().contains("argv[1]: \"SLEEP\"");
  }));
  EXPECT_TRUE(server.process().output().contains("WATCHDOG TIMER EXPIRED"));
}

TEST(LoopFiguresTest, InfoTellsOfListenersTurnsAndTraffic) {
  const ServerProcess server;
  SocketClient client = server.connect();
  EXPECT_EQ(client.info("listener0"), "name=tcp,bind=127.0.0.1,port=" + std::to_string(server.port()));
  EXPECT_TRUE(eventually([&] { return std::stod(client.info("instantaneous_output_kbps")) > 0; }));
  EXPECT_GT(std::stoll(client.info("eventloop_cycles")), 1);
  const std::string stats = client.query("INFO stats").text;
  const int64_t in_commands = std::stoll(info_field(stats, "eventloop_duration_cmd_sum"));
  EXPECT_GT(in_commands, 0);
  EXPECT_GE(std::stoll(info_field(stats, "eventloop_duration_sum")), in_commands);
}

std::string http_exchange(int port, std::string_view request) {
  SocketClient http(port);
  http.send_bytes(request.substr(0, 5));
  http.send_bytes(request.substr(5));
  return http.read_to_end();
}

TEST(MetricsPortTest, ItServesOnePageAndMovesWithItsSetting) {
  const int port = free_port();
  const ServerProcess server({.flags = "--metrics-port " + std::to_string(port)});
  const std::string page = http_exchange(port, "GET /metrics?a=b HTTP/1.1\r\nHost: x\r\n\r\n");
  const std::string body = page.substr(page.find("\r\n\r\n") + 4);
  EXPECT_TRUE(page.starts_with("HTTP/1.1 200 OK\r\n"));
  EXPECT_TRUE(page.contains("Content-Length: " + std::to_string(body.size()) + "\r\n"));
  EXPECT_TRUE(body.contains("\nredis_config_maxclients "));
  EXPECT_TRUE(http_exchange(port, "HEAD /metrics HTTP/1.0\n\n").ends_with("\r\n\r\n"));
  EXPECT_TRUE(http_exchange(port, "GET / HTTP/1.1\r\n\r\n").starts_with("HTTP/1.1 404"));
  EXPECT_TRUE(http_exchange(port, "POST /metrics HTTP/1.1\r\n\r\n").starts_with("HTTP/1.1 405"));
  EXPECT_TRUE(http_exchange(port, "FLUSHALL\r\n\r\n").starts_with("HTTP/1.1 400"));
  EXPECT_EQ(http_exchange(port, std::string(8192, 'x')), "");

  SocketClient client = server.connect();
  EXPECT_TRUE(
      client.run("CONFIG SET metrics-port " + std::to_string(server.port())).contains("already in use"));
  EXPECT_TRUE(http_exchange(port, "GET /metrics HTTP/1.1\r\n\r\n").contains("redis_up 1"));
  EXPECT_REPLY("CONFIG SET metrics-port 0", "+OK");
  EXPECT_THROW(SocketClient{port}, std::runtime_error);
}

TEST(MetricsPortTest, IdleConnectionsDoNotKeepAScrapeOut) {
  const int port = free_port();
  const ServerProcess server({.flags = "--metrics-port " + std::to_string(port)});
  std::deque<SocketClient> idle;
  for (int i = 0; i < 12; ++i) idle.emplace_back(port);
  EXPECT_TRUE(http_exchange(port, "GET /metrics HTTP/1.1\r\n\r\n").contains("redis_up 1"));
  EXPECT_EQ(idle.front().read_to_end(), "");
}

}  // namespace
}  // namespace dunlin
