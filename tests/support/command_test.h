#pragma once

#include <gtest/gtest.h>

#include <deque>
#include <memory>
#include <string>

#include "dunlin/base/background.h"
#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"
#include "dunlin/server/core.h"
#include "dunlin/server/instance.h"
#include "support/paths.h"
#include "support/requester.h"

namespace dunlin {

class Client;

inline constexpr std::string_view kWrongTypeReply =
    "-WRONGTYPE Operation against a key holding the wrong kind of value";
inline constexpr std::string_view kSyntaxReply = "-ERR syntax error";
inline constexpr std::string_view kNotIntegerReply = "-ERR value is not an integer or out of range";

class FakeClock final : public Clock {
 public:
  /// Where every test's time starts.
  static constexpr UnixMillis kStart = 1'700'000'000'000;

  int64_t unix_micros() const override { return now * 1000; }

  UnixMillis now = kStart;
};

/// Runs jobs on the test's thread, when told to.
class ManualBackground final : public Background {
 public:
  void run_in(Lane lane, std::function<void()> work, std::function<void()> done) override {
    jobs_.push_back({lane, std::move(work), std::move(done)});
  }
  void finish_all();
  /// Leaves the jobs of the other lanes waiting.
  void finish_lane(Lane lane);

 private:
  struct Job {
    Lane lane;
    std::function<void()> work;
    std::function<void()> done;
  };

  std::deque<Job> jobs_;
};

/// A connection without a socket. Each request is a whole turn of the loop.
class TestClient final : public Requester {
 public:
  explicit TestClient(Core& core);
  ~TestClient() override;

  /// All that the request made the server send, separated by spaces: empty if the client now waits.
  std::string run(std::string_view line) override;
  /// The first reply; throws if there is none.
  RespValue query_words(const Words& words) override;
  /// What arrived since the last request, such as messages or the reply that ends a wait.
  std::string received();

  void disconnect();
  bool is_closing() const;
  Client& state();

 private:
  struct Connection;

  void send(const Words& words);
  std::vector<RespValue> take_replies();

  Core& core_;
  std::unique_ptr<Connection> connection_;
};

/// A server in process, on a clock that the test moves, working in a scratch folder.
class CommandTest : public testing::Test {
 public:
  /// `settings` are lines of a config file. There are no save rules unless they add some.
  explicit CommandTest(std::string_view settings = "");
  ~CommandTest() override;

  std::string run(std::string_view line) { return client.run(line); }
  RespValue query(std::string_view line) { return client.query(line); }
  /// For replies in no fixed order.
  std::string run_sorted(std::string_view line, size_t group = 1) { return query(line).sorted(group).show(); }

  /// Moves the clock and runs a turn of the loop.
  void advance(int64_t millis);
  /// What `line` sends to the write feed, as "SET k v; DEL k", without a leading SELECT.
  std::string effects_of(std::string_view line);
  /// The keyspace events that `line` causes, as "set k; del k", of the classes that `A` stands for.
  std::string events_of(std::string_view line);

  Core& core() { return instance.core(); }

  ScratchFolder folder;
  FakeClock clock;
  ManualBackground background;
  bool stopped = false;
  Instance instance;
  TestClient client;
  bool finishes_flushes = true;

 private:
  bool awaits_flush_ = false;
  Listeners listeners_;
};

}  // namespace dunlin
