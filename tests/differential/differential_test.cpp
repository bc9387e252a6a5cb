// Sends the same random requests to Dunlin and to Redis, and compares the replies and the data.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <span>

#include "differential/comparing.h"
#include "differential/family.h"
#include "differential/known_differences.h"
#include "dunlin/base/text.h"
#include "dunlin/base/version.h"
#include "support/contents.h"
#include "support/process.h"

namespace dunlin {
namespace {

constexpr size_t kPipeline = 50;
constexpr size_t kRequestsPerRound = 1000;
constexpr size_t kShownSize = 600;
constexpr size_t kShownLog = 3000;
constexpr const char* kFlags = "--proto-max-bulk-len 1mb";

/// The server to compare with, and the families that are meant for it.
struct Reference {
  static Reference redis7() { return {.program = reference_server()}; }
  static Reference redis8() { return {.program = redis8_server(), .folder = "redis8/", .version = "8.8.0"}; }
  static Reference valkey9() { return {.program = valkey9_server(), .folder = "valkey9/"}; }

  std::string program;
  std::string folder;
  /// For Dunlin's `redis-version`.
  std::string version{kCompatibleVersion};
  /// Dunlin compresses each string and hash after every write.
  bool compresses_all = false;
};

Words family_names(const Reference& reference = Reference::redis7()) {
  const std::string root = source_path("tests/differential/families") + '/';
  Words names;
  for (const std::string& path : files_below(root)) {
    const std::string file = path.substr(root.size());
    if (file.substr(0, file.find('/') + 1) != reference.folder) continue;
    if (file.ends_with(".txt") && file != "common.txt") names.push_back(file.substr(0, file.size() - 4));
  }
  return names;
}

bool are_near(const RespValue& ours, const RespValue& theirs) {
  if (ours.kind != ':' || theirs.kind != ':') {
    return ours.kind == theirs.kind && ours.text == theirs.text &&
           std::ranges::equal(ours.elements, theirs.elements, are_near);
  }
  const auto [low, high] = std::minmax({ours.integer(), theirs.integer()});
  return low == high || (low >= 0 && high - low <= kClockSlack);
}

using Probes = std::vector<Probe>;

/// A Dunlin and a Redis that get the same requests.
class ServerPair {
 public:
  explicit ServerPair(const Reference& reference)
      : dunlin_({.flags = fmt::format("{} --enable-debug-command yes --redis-version {}", kFlags,
                                      reference.version)}),
        redis_({.flags = kFlags, .program = reference.program}) {
    if (reference.compresses_all) EXPECT_REPLY_TO(ours_, "DEBUG COMPRESSION ALWAYS", "+OK");
  }

  bool reference_is_old() const { return reference_is_old_; }

  /// The first difference in the replies, or in the data after them; empty if there is none.
  std::string run(std::span<const Probe> probes) {
    try {
      for (size_t sent = 0; sent < probes.size(); sent += kPipeline) {
        std::string difference = exchange(probes.subspan(sent, std::min(kPipeline, probes.size() - sent)));
        if (!difference.empty()) return difference;
      }
      ours_.query("HELLO 2");
      theirs_.query("HELLO 2");
      return first_difference(read_contents(ours_), read_contents(theirs_), kClockSlack);
    } catch (const std::runtime_error& problem) {
      const bool blames_redis = dunlin_answers();
      const std::string log = (blames_redis ? redis_ : dunlin_).process().output();
      const size_t from = std::min(log.find("BUG REPORT"), log.size() - std::min(log.size(), kShownLog));
      return fmt::format("{}, and Dunlin {}:\n{}", problem.what(),
                         blames_redis ? "still answers. Redis logged" : "is gone. It logged",
                         log.substr(from, kShownLog));
    }
  }

 private:
  std::string exchange(std::span<const Probe> probes) {
    std::string bytes;
    for (const Probe& probe : probes) bytes += encode_request(probe.words);
    ours_.send_bytes(bytes);
    theirs_.send_bytes(bytes);
    for (const Probe& probe : probes) {
      const RespValue ours = essentials(ours_.read(), probe.agreement);
      const RespValue theirs = essentials(theirs_.read(), probe.agreement);
      if (ours == theirs || (probe.agreement == Agreement::kNear && are_near(ours, theirs))) continue;
      if (differs_as_documented(probe.words, ours, theirs)) continue;
      if (reference_is_old_ && changed_since_redis_7_0(probe.words, ours, theirs)) continue;
      return fmt::format("{}\n  Dunlin: {}\n  Redis:  {}", shown(probe.words),
                         quote(ours.show().substr(0, kShownSize)),
                         quote(theirs.show().substr(0, kShownSize)));
    }
    return "";
  }

  bool dunlin_answers() const {
    try {
      return dunlin_.connect().run("PING") == "+PONG";
    } catch (const std::runtime_error&) {
      return false;
    }
  }

  ServerProcess dunlin_;
  ServerProcess redis_;
  SocketClient ours_ = dunlin_.connect();
  SocketClient theirs_ = redis_.connect();
  bool reference_is_old_ = theirs_.info("redis_version").starts_with("7.0.");
};

/// Leaves out ever shorter runs of steps for as long as fresh servers still differ.
std::string shortest_way_to_differ(const Reference& reference, std::vector<Probes> steps) {
  const auto difference_after = [&](const std::vector<Probes>& tried) {
    Probes probes;
    for (const Probes& step : tried) probes.insert(probes.end(), step.begin(), step.end());
    return ServerPair(reference).run(probes);
  };
  if (difference_after(steps).empty()) return "The requests since the last FLUSHALL do not bring it back.";
  for (auto width = std::ssize(steps) / 2; width > 0; width /= 2) {
    for (auto end = std::ssize(steps); end > 0; end -= width) {
      std::vector<Probes> fewer = steps;
      fewer.erase(fewer.begin() + std::max<ptrdiff_t>(end - width, 0), fewer.begin() + end);
      if (!difference_after(fewer).empty()) steps = std::move(fewer);
    }
  }
  std::string report = "These requests are enough:\n";
  for (const Probes& step : steps) {
    for (const Probe& probe : step) {
      for (const std::string& word : probe.words) report += quote(word) + ' ';
      report.back() = '\n';
    }
  }
  return report + "to get " + difference_after(steps);
}

class Comparison {
 public:
  explicit Comparison(Reference reference = Reference::redis7()) : reference_(std::move(reference)) {}

  void run(const Words& names, uint64_t requests) {
    std::vector<Family> families;
    for (const std::string& name : names) families.emplace_back(name, servers_.reference_is_old());
    for (uint64_t sent = 0; sent < requests; sent += round_.size()) {
      start_round();
      while (round_.size() < kRequestsPerRound) {
        Probes step;
        families[random_.below(families.size())].draw(random_, step);
        add(std::move(step));
      }
      if (const std::string difference = servers_.run(round_); !difference.empty()) {
        ADD_FAILURE() << "After " << sent << " requests: " << difference;
        FAIL() << shortest_way_to_differ(reference_, history_);
      }
    }
  }

 private:
  void add(Probes step) {
    round_.insert(round_.end(), step.begin(), step.end());
    history_.push_back(std::move(step));
  }
  void prepare(const std::string& line) { add({{words_of(line), Agreement::kSameOutcome}}); }

  /// Picks a protocol, and at times starts afresh with thresholds that small values cross.
  void start_round() {
    round_.clear();
    const uint64_t protocol = 2 + random_.below(2);
    if (random_.below(3) == 0) start_afresh();
    prepare(fmt::format("HELLO {}", protocol));
    prepare("SELECT 0");
  }

  void start_afresh() {
    history_.clear();
    prepare("SCRIPT FLUSH");  // functions stay, since FUNCTION FLUSH now and then crashes Redis 7.4.1
    prepare("FLUSHALL");
    const bool small = random_.below(3) != 0;
    for (const char* setting : {"hash-max-listpack-entries", "zset-max-listpack-entries",
                                "set-max-intset-entries", "set-max-listpack-entries"}) {
      const uint64_t limit = small ? random_.below(12) : 128;
      if (servers_.reference_is_old() && std::string_view(setting) == "set-max-listpack-entries") continue;
      prepare(fmt::format("CONFIG SET {} {}", setting, limit));
    }
    prepare(fmt::format("CONFIG SET list-max-listpack-size {} list-compress-depth {}",
                        small ? static_cast<int>(1 + random_.below(6)) : -2, random_.below(3)));
    // Only while no stream exists. If a node outgrows a lowered limit and moves to the address that the one
    // before it just left, Redis keeps a pointer to freed memory, and then lists wrong entries or crashes.
    prepare(fmt::format("CONFIG SET stream-node-max-bytes {}",
                        small ? 60 + random_.below(240) : 4096 * random_.below(2)));
    prepare("CONFIG SET stream-node-max-entries 100 hll-sparse-max-bytes 3000");
  }

  Random random_{from_environment("DUNLIN_DIFFERENTIAL_SEED", 1)};
  Reference reference_;
  ServerPair servers_{reference_};
  Probes round_;
  /// Since the last FLUSHALL, as steps: the requests that one pattern gave.
  std::vector<Probes> history_;
};

uint64_t request_count() { return from_environment("DUNLIN_DIFFERENTIAL_REQUESTS", 10'000); }

class ComparisonWithRedis7 : public testing::Test {
 protected:
  void SetUp() override {
    if (!reference_is_redis7()) GTEST_SKIP() << "DUNLIN_REFERENCE_SERVER or redis-server is not Redis 7";
  }
};

class DifferentialTest : public ComparisonWithRedis7, public testing::WithParamInterface<std::string> {};
using MixedDifferentialTest = ComparisonWithRedis7;

TEST_P(DifferentialTest, Agrees) { Comparison().run({GetParam()}, request_count()); }

INSTANTIATE_TEST_SUITE_P(Family, DifferentialTest, testing::ValuesIn(family_names()),
                         [](const auto& test) { return test.param; });

TEST_F(MixedDifferentialTest, Agrees) { Comparison().run(family_names(), request_count()); }

Reference compressing(Reference reference) {
  reference.compresses_all = true;
  return reference;
}

class CompressedDifferentialTest : public DifferentialTest {};

TEST_P(CompressedDifferentialTest, Agrees) {
  Comparison(compressing(Reference::redis7())).run({GetParam()}, request_count());
}

INSTANTIATE_TEST_SUITE_P(Family, CompressedDifferentialTest,
                         testing::Values("bitmaps", "field_deadlines", "hashes", "hyperloglog", "keys",
                                         "scripts", "sort", "strings"),
                         [](const auto& test) { return test.param; });

TEST_F(MixedDifferentialTest, AgreesWithEveryValueCompressed) {
  Comparison(compressing(Reference::redis7())).run(family_names(), request_count());
}

void compare_each_family(const Reference& reference) {
  for (const std::string& name : family_names(reference)) {
    SCOPED_TRACE(name);
    Comparison(reference).run({name}, request_count());
  }
}

TEST(NewerDifferentialTest, AgreesWithRedis8) {
  if (redis8_server().empty()) GTEST_SKIP() << "DUNLIN_REDIS8 is not set";
  compare_each_family(Reference::redis8());
}

TEST(NewerDifferentialTest, AgreesWithValkey9) {
  if (valkey9_server().empty()) GTEST_SKIP() << "DUNLIN_VALKEY9 is not set";
  compare_each_family(Reference::valkey9());
}

}  // namespace
}  // namespace dunlin
