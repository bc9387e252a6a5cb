// Sends the same random requests to Dunlin and to Redis, and compares the replies and the data.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "differential/comparing.h"
#include "differential/family.h"
#include "differential/known_differences.h"
#include "dunlin/base/text.h"
#include "support/contents.h"
#include "support/process.h"

namespace dunlin {
namespace {

constexpr size_t kPipeline = 50;
constexpr size_t kRequestsPerRound = 1000;
constexpr int kMaxReported = 10;
constexpr const char* kFlags = "--proto-max-bulk-len 1mb";

Words family_names() {
  Words names;
  for (const std::string& path : files_below(source_path("tests/differential/families"))) {
    const std::string file = path.substr(path.rfind('/') + 1);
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

class Comparison {
 public:
  void run(const Words& names, uint64_t requests) {
    std::vector<Family> families;
    for (const std::string& name : names) families.emplace_back(name, reference_is_old_);
    for (uint64_t sent = 0; sent < requests && differences_ < kMaxReported; sent += kRequestsPerRound) {
      start_round();
      for (size_t in_round = 0; in_round < kRequestsPerRound; in_round += kPipeline) {
        std::vector<Probe> probes;
        while (probes.size() < kPipeline) families[random_.below(families.size())].draw(random_, probes);
        exchange(probes);
      }
      both("HELLO 2");
      ASSERT_EQ(first_difference(read_contents(ours_), read_contents(theirs_), kClockSlack), "");
    }
  }

 private:
  void both(const std::string& line) {
    ours_.query(line);
    theirs_.query(line);
  }

  /// Picks a protocol, and at times starts afresh with thresholds that small values cross.
  void start_round() {
    both(fmt::format("HELLO {}", 2 + random_.below(2)));
    if (random_.below(3) != 0) return;
    both("FLUSHALL");
    const bool small = random_.below(3) != 0;
    for (const char* setting : {"hash-max-listpack-entries", "zset-max-listpack-entries",
                                "set-max-intset-entries", "set-max-listpack-entries"}) {
      both(fmt::format("CONFIG SET {} {}", setting, small ? random_.below(12) : 128));
    }
    both(fmt::format("CONFIG SET list-max-listpack-size {} list-compress-depth {}",
                     small ? static_cast<int>(1 + random_.below(6)) : -2, random_.below(3)));
  }

  void exchange(std::vector<Probe>& probes) {
    std::string bytes;
    for (const Probe& probe : probes) bytes += encode_request(probe.words);
    ours_.send_bytes(bytes);
    theirs_.send_bytes(bytes);
    for (Probe& probe : probes) {
      const RespValue ours = essentials(ours_.read(), probe.agreement);
      const RespValue theirs = essentials(theirs_.read(), probe.agreement);
      if (ours == theirs || (probe.agreement == Agreement::kNear && are_near(ours, theirs))) continue;
      probe.words[0] = to_upper(probe.words[0]);
      if (reference_is_old_ && changed_since_redis_7_0(probe.words, ours, theirs)) continue;
      if (++differences_ > kMaxReported) continue;
      ADD_FAILURE() << shown(probe.words) << "\n  Dunlin: " << quote(ours.show().substr(0, 600))
                    << "\n  Redis:  " << quote(theirs.show().substr(0, 600));
    }
  }

  Random random_{from_environment("DUNLIN_DIFFERENTIAL_SEED", 1)};
  ServerProcess dunlin_{{.flags = kFlags}};
  ServerProcess redis_{{.flags = kFlags, .program = reference_server()}};
  SocketClient ours_ = dunlin_.connect();
  SocketClient theirs_ = redis_.connect();
  bool reference_is_old_ = theirs_.info("redis_version").starts_with("7.0.");
  int differences_ = 0;
};

uint64_t request_count() { return from_environment("DUNLIN_DIFFERENTIAL_REQUESTS", 10'000); }

class DifferentialTest : public testing::TestWithParam<std::string> {};

TEST_P(DifferentialTest, Agrees) { Comparison().run({GetParam()}, request_count()); }

INSTANTIATE_TEST_SUITE_P(Family, DifferentialTest, testing::ValuesIn(family_names()),
                         [](const auto& test) { return test.param; });

TEST(MixedDifferentialTest, Agrees) { Comparison().run(family_names(), request_count()); }

}  // namespace
}  // namespace dunlin
