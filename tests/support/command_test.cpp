#include "support/command_test.h"

#include <unistd.h>

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/text.h"
#include "dunlin/config/config_loader.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/server/core.h"
#include "dunlin/values/built_in.h"
#include "support/commands_run.h"

namespace dunlin {

/// As main() does for the server.
const bool kHasValueTypes = (declare_built_in_types(), true);
namespace {

void enter(const std::string& folder) {
  if (chdir(folder.c_str()) != 0) throw std::runtime_error("cannot enter " + folder);
}

Core& started(Instance& instance, std::string_view settings, const ScratchFolder& folder) {
  log::set_level(log::Level::kNothing);
  enter(folder.path());
  Status outcome =
      ConfigLoader(instance.config()).load_text("save ''\n" + std::string(settings), "the test's settings");
  if (outcome) outcome = instance.start();
  if (!outcome) throw std::runtime_error(outcome.error().message());
  return instance.core();
}

void end_turn(Core& core) {
  core.engine.end_turn();
  core.events.before_send();
}

}  // namespace

void expect_reply(const char* file, int line, Requester& client, std::string_view request,
                  std::string_view expected) {
  const std::string reply = client.run(request);
  if (expected.ends_with("...") ? reply.starts_with(expected.substr(0, expected.size() - 3))
                                : reply == expected)
    return;
  ADD_FAILURE_AT(file, line) << request.substr(0, 500) << "\n  replied:  " << reply.substr(0, 2000)
                             << "\n  expected: " << expected.substr(0, 2000);
}

void ManualBackground::finish_all() {
  while (!jobs_.empty()) finish_lane(jobs_.front().lane);
}

void ManualBackground::finish_lane(Lane lane) {
  for (auto next = jobs_.end(); (next = std::ranges::find(jobs_, lane, &Job::lane)) != jobs_.end();) {
    const Job job = std::move(*next);
    jobs_.erase(next);
    job.work();
    if (job.done) job.done();
  }
}

struct TestClient::Connection final : Link {
  explicit Connection(Core& core) : client(core, this) {}

  void wake() override {}
  bool peer_is_gone() const override { return false; }
  const std::string& peer_address() const override { return peer; }
  const std::string& local_address() const override { return local; }
  bool is_unix_socket() const override { return false; }
  bool is_local() const override { return true; }
  int descriptor() const override { return -1; }
  size_t input_size() const override { return 0; }
  size_t input_capacity() const override { return 0; }

  void run_waiting(Core& core) {
    while (!waiting.empty() && client.is_ready()) {
      const std::vector<std::string_view> args(waiting.front().begin(), waiting.front().end());
      core.engine.begin_batch();
      if (core.engine.execute(client, {.args = args, .command = core.commands.find(args)}))
        waiting.pop_front();
      end_turn(core);
    }
  }

  std::deque<Words> waiting;
  Client client;
  const std::string peer = "127.0.0.1:" + std::to_string(50'000 + client.id);
  const std::string local = "127.0.0.1:6379";
};

TestClient::TestClient(Core& core) : core_(core), connection_(std::make_unique<Connection>(core)) {}

TestClient::~TestClient() = default;

void TestClient::send(const Words& words) { connection_->waiting.push_back(words); }

std::vector<RespValue> TestClient::take_replies() {
  connection_->run_waiting(core_);
  const std::string bytes = state().output.take();
  if (state().output.overflowed()) return {};  // the network sends none of it either
  std::string_view rest = bytes;
  std::vector<RespValue> replies;
  while (auto reply = RespValue::take(rest)) replies.push_back(std::move(*reply));
  if (!rest.empty()) throw std::runtime_error("half a reply: " + quote(rest.substr(0, 200)));
  return replies;
}

std::string TestClient::run(std::string_view line) {
  send(words_of(line));
  return received();
}

RespValue TestClient::query_words(const Words& words) {
  send(words);
  return std::move(take_replies().at(0));
}

std::string TestClient::received() {
  Words shown;
  for (const RespValue& reply : take_replies()) shown.push_back(reply.show());
  return join(shown, " ");
}

void TestClient::disconnect() { state().close(); }

bool TestClient::is_closing() const { return connection_->client.is_closing(); }

Client& TestClient::state() { return connection_->client; }

CommandTest::CommandTest(std::string_view settings)
    : instance(clock, background, [this] { stopped = true; }), client(started(instance, settings, folder)) {
  // A FLUSHALL that waits for the other thread gets its reply in the same turn.
  listeners_.add(core().events.call_done, [this](Call& call, Ticks /*duration*/) {
    awaits_flush_ = awaits_flush_ || (call.has_blocked() && call.name().starts_with("flush"));
  });
  listeners_.add(core().events.turn_ending, [this] {
    if (finishes_flushes && std::exchange(awaits_flush_, false)) background.finish_all();
  });
}

CommandTest::~CommandTest() {
  background.finish_all();
  for (const Database& db : core().keyspace) {
    const Status sound = db.table().check_invariants();
    EXPECT_TRUE(sound) << "Database " << db.index() << ": " << sound.error().message();
  }
  note_commands_run(core().commands);
  std::ignore = chdir("/");
}

void CommandTest::advance(int64_t millis) {
  clock.now += millis;
  while (core().engine.end_turn() <= clock.now) {
  }
  core().events.before_send();
}

std::string CommandTest::effects_of(std::string_view line) {
  std::string bytes;
  Listeners listeners;
  listeners.add(core().feed.stream(WriteFeed::kToLog), [&](std::string_view piece) { bytes += piece; });
  core().feed.restart(WriteFeed::kToLog);
  run(line);

  Words effects;
  bool selected = false;
  for (std::string_view rest = bytes; const auto effect = RespValue::take(rest);) {
    Words words;
    for (const RespValue& word : effect->elements) words.push_back(word.text);
    if (words[0] != "SELECT" || std::exchange(selected, true)) effects.push_back(join(words, " "));
  }
  return join(effects, "; ");
}

std::string CommandTest::events_of(std::string_view line) {
  Words events;
  Listeners listeners;
  listeners.add(core().keyspace.signals.event,
                [&](Database& /*db*/, std::string_view key, EventClass kind, std::string_view name) {
                  if (kind < EventClass::kKeyMiss || kind == EventClass::kModule)
                    events.push_back(fmt::format("{} {}", name, key));
                });
  run(line);
  return join(events, "; ");
}

}  // namespace dunlin
