#include <fmt/format.h>

#include <iterator>
#include <set>

#include "dunlin/base/random.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class StreamLagTest : public CommandTest {
 public:
  void add(int first, int last) {
    for (int i = first; i <= last; ++i) run(fmt::format("XADD s {} f v", i));
  }
  void read(int count) { run(fmt::format("XREADGROUP GROUP g c COUNT {} STREAMS s >", count)); }

  /// `entries-read` and `lag`.
  std::string progress(std::string_view key = "s") {
    const RespValue group = query(fmt::format("XINFO GROUPS {}", key)).elements.at(0);
    return group["entries-read"].show() + ' ' + group["lag"].show();
  }

  /// Runs `line` on `s`, and its effects on `replica`.
  void run_on_both(const std::string& line) {
    const std::string effects = effects_of(line) + "; ";
    for (size_t at = 0, end = 0; (end = effects.find("; ", at)) != std::string::npos; at = end + 2) {
      std::string effect = effects.substr(at, end - at);
      const size_t key = effect.find(" s ");
      if (key != std::string::npos) run(effect.replace(key, 3, " replica "));
    }
  }
};

TEST_F(StreamLagTest, TrimmedEntriesAreNoLongerWaiting) {
  add(1, 6);
  run("XGROUP CREATE s g 0");
  read(1);
  run("XTRIM s MAXLEN 2");
  EXPECT_EQ(progress(), "1 2");
  read(1);
  EXPECT_EQ(progress(), "5 1");
  read(1);
  EXPECT_EQ(progress(), "6 0");
  add(7, 8);
  run("XTRIM s MAXLEN 0");
  EXPECT_EQ(progress(), "6 0");
}

TEST_F(StreamLagTest, DeletedEntriesAreNoLongerWaiting) {
  add(1, 4);
  run("XGROUP CREATE s g 0");
  read(1);
  run("XDEL s 2");
  read(9);
  EXPECT_EQ(progress(), "4 0");
  add(5, 5);
  run("XDEL s 5");
  EXPECT_EQ(progress(), "4 0");
  add(6, 8);
  read(9);
  add(9, 10);
  run("XDEL s 8");
  EXPECT_EQ(progress(), "8 2");
}

TEST_F(StreamLagTest, AGivenCounterStaysWithinTheStream) {
  add(1, 4);
  run("XGROUP CREATE s g $ ENTRIESREAD 100");
  EXPECT_EQ(progress(), "4 0");
  run("XGROUP SETID s g 2 ENTRIESREAD 100");
  EXPECT_EQ(progress(), "4 nil");
  read(9);
  run("XTRIM s MAXLEN 2");
  run("XSETID s 4 ENTRIESADDED 2");
  EXPECT_EQ(progress(), "2 0");
}

/// The live entries, by the first part of their IDs.
struct LagModel {
  /// Changes the model, and returns the command that does the same.
  std::string step(Random& random) {
    const uint64_t near = last - std::min(last, random.below(8));
    const uint64_t few = random.below(6);
    switch (random.below(16)) {
      case 0:
        trim(few);
        return fmt::format("XTRIM s MAXLEN {}", few);
      case 1:
        live.erase(live.begin(), live.lower_bound(near));
        return fmt::format("XTRIM s MINID {}", near);
      case 2:
        live.erase(near);
        return fmt::format("XDEL s {}", near);
      case 3:
        group = near + few / 2;
        return fmt::format("XGROUP SETID s g {}", group);
      case 4:
        group = std::max(group, near);
        return fmt::format("XCLAIM s g c 0 {0} FORCE LASTID {0}", near);
      case 5:
        last += few / 4;
        added = live.size() + few;
        return fmt::format("XSETID s {} ENTRIESADDED {}", last, added);
      case 6:
      case 7:
      case 8:
        for (uint64_t i = 0; i <= few / 3 && unread() > 0; ++i) group = *live.upper_bound(group);
        return fmt::format("XREADGROUP GROUP g c COUNT {} STREAMS s >", 1 + few / 3);
      default:
        live.insert(++last);
        ++added;
        trim(4 + 4 * few);
        return fmt::format("XADD s MAXLEN {} {} f v", 4 + 4 * few, last);
    }
  }

  void trim(size_t length) {
    while (live.size() > length) live.erase(live.begin());
  }
  int64_t unread() const { return std::distance(live.upper_bound(group), live.end()); }

  std::set<uint64_t> live;
  uint64_t last = 0;
  uint64_t added = 0;
  uint64_t group = 0;
};

TEST_F(StreamLagTest, LagIsTheNumberOfUnreadEntriesOrUnknown) {
  constexpr int kSteps = 4000;
  run("CONFIG SET stream-node-max-entries 3");
  run_on_both("XGROUP CREATE s g 0 MKSTREAM");
  Random random(1);
  LagModel model;
  int known = 0;
  for (int step = 0; step < kSteps; ++step) {
    const std::string line = model.step(random);
    SCOPED_TRACE(fmt::format("step {}: {}", step, line));
    run_on_both(line);
    const RespValue group = query("XINFO GROUPS s").elements.at(0);
    if (model.unread() == 0 || !group["lag"].is_null) {
      ASSERT_EQ(group["lag"].show(), std::to_string(model.unread()));
      ++known;
    }
    if (const RespValue& count = group["entries-read"]; !count.is_null) {
      ASSERT_GE(count.integer(), 0);
      ASSERT_LE(count.integer() + model.unread(), model.added);
    }
    ASSERT_EQ(progress("replica"), progress());
    client.query_words({"RESTORE", "loaded", "0", query("DUMP s").text, "REPLACE"});
    ASSERT_EQ(progress("loaded"), progress());
  }
  EXPECT_GT(known, kSteps / 2);
}

}  // namespace
}  // namespace dunlin
