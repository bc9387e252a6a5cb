#pragma once

#include <unistd.h>

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/text.h"
#include "dunlin/config/config_loader.h"
#include "dunlin/persistence/persistence.h"
#include "persistence/faulty_files.h"
#include "persistence/samples.h"
#include "support/command_test.h"

namespace dunlin {

inline constexpr std::string_view kAlwaysSynced = "appendonly yes\nappendfsync always";

/// A new working folder, for as long as it lives.
struct EnteredFolder : ScratchFolder {
  EnteredFolder() { EXPECT_EQ(chdir(path().c_str()), 0); }
  ~EnteredFolder() { std::ignore = chdir("/"); }
};

/// A server in process, on the given files.
struct DiskRig {
  DiskRig(FileSystem& files, std::string_view settings) : instance(clock, background, [] {}, files) {
    log::set_level(log::Level::kNothing);
    EXPECT_TRUE(ConfigLoader(instance.config()).load_text(fmt::format("save ''\n{}", settings), "the test"));
    started = instance.start();
  }
  ~DiskRig() { background.finish_all(); }

  /// Empty if the client was cut off, since its reply is then never sent.
  std::string run(std::string_view line) {
    TestClient client(instance.core());
    const std::string reply = client.run(line);
    return client.is_closing() ? "" : reply;
  }
  std::string info(std::string_view field) { return TestClient(instance.core()).info(field); }
  void advance(int64_t millis) {
    clock.now += millis;
    instance.core().engine.end_turn();
    instance.core().events.before_send();
  }
  void await_child() {
    await_child_of(instance);
    background.finish_all();
  }

  FakeClock clock;
  ManualBackground background;
  Instance instance;
  Status started;
};

/// Pushes rising numbers, and remembers which were confirmed at which moment.
class NumberWriter {
 public:
  explicit NumberWriter(FaultyFiles& files) : files_(files) {}

  bool push(DiskRig& rig) {
    const int64_t number = ++last_;
    const bool confirmed = parse_integer(rig.run(fmt::format("RPUSH numbers {}", number))).has_value();
    if (confirmed) confirmed_.emplace_back(files_.moment(), number);
    return confirmed;
  }
  /// Rewrites and snapshots in turn, with writes before, during and after.
  void work(DiskRig& rig, int children) {
    for (int child = 0; child < children; ++child) {
      push(rig);
      rig.run(child % 2 == 0 ? "BGREWRITEAOF" : "BGSAVE");
      push(rig);
      rig.await_child();
    }
    push(rig);
  }

  /// Starts a server on what a power loss would leave.
  void expect_nothing_lost_at(size_t moment) const {
    for (const DiskImage& image : files_.images_at(moment)) {
      const std::vector<int64_t>& found = numbers_in(image);
      EXPECT_EQ(std::ranges::adjacent_find(found, std::greater_equal()), found.end())
          << "a write is repeated";
      for (const auto& [when, number] : confirmed_) {
        EXPECT_TRUE(when > moment || std::ranges::binary_search(found, number))
            << number << " is lost at " << moment;
      }
    }
  }

 private:
  static const std::vector<int64_t>& numbers_in(DiskImage image) {
    static std::map<DiskImage, std::vector<int64_t>> known;
    std::erase_if(image,
                  [](const auto& file) { return file.first.contains("temp-") || !file.first.contains('/'); });
    const auto [place, is_new] = known.try_emplace(image);
    if (!is_new) return place->second;
    const EnteredFolder folder;
    write_image(image);
    FaultyFiles unsynced;
    DiskRig rig(unsynced, kAlwaysSynced);
    EXPECT_TRUE(rig.started) << rig.started.error().message();
    for (const RespValue& number : TestClient(rig.instance.core()).query("LRANGE numbers 0 -1").elements)
      place->second.push_back(number.integer());
    return place->second;
  }

  FaultyFiles& files_;
  int64_t last_ = 0;
  std::vector<std::pair<size_t, int64_t>> confirmed_;
};

class DiskFaultTest : public testing::Test {
 public:
  EnteredFolder folder;
  FaultyFiles files;
};

}  // namespace dunlin
