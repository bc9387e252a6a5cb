#include "dunlin/config/config.h"

#include <gtest/gtest.h>

#include "dunlin/config/config_loader.h"
#include "support/paths.h"

namespace dunlin {
namespace {

class ConfigTableTest : public testing::Test {
 public:
  ConfigTableTest() {
    const auto apply = [this]() -> Status {
      if (count == 7) return Error("seven is taken");
      applied = count;
      return {};
    };
    config.add({.name = "count", .alias = "number", .value = bind_integer(count, 0, 10), .on_change = apply});
    config.add({.name = "size", .value = bind_bytes(size)});
    config.add({.name = "save", .value = bind_text(rules), .flags = kManyWords | kAccumulates});
    config.add({.name = "label", .value = bind_text(label), .flags = kImmutable});
  }

  static std::string outcome(const Status& status) { return status ? "ok" : status.error().message(); }
  std::string load(std::vector<std::string_view> arguments) {
    return outcome(ConfigLoader(config).load_arguments(arguments));
  }
  std::string change(std::vector<Config::Change> changes) const {
    return outcome(config.change(changes, false));
  }

  int64_t count = 1;
  int64_t applied = 1;
  int64_t size = 0;
  std::string rules = "default";
  std::string label;
  Config config;
  ScratchFolder folder;
};

TEST_F(ConfigTableTest, OptionsOverrideTheFileAndItsIncludes) {
  write_text(folder / "inner.conf", "size 2KB\nsave 3 4");
  write_text(folder / "main.conf", "# comment\nNUMBER 2\r\nsave 1 2\ninclude " + folder / "inner.conf");
  EXPECT_EQ(load({folder / "main.conf", "--count", "3", "--label", "--two words"}), "ok");
  EXPECT_EQ(count, 3);
  EXPECT_EQ(size, 2048);
  EXPECT_EQ(rules, "1 2 3 4");
  EXPECT_EQ(label, "--two words");
}

TEST_F(ConfigTableTest, ABareSaveOptionMeansNoRules) {
  EXPECT_EQ(load({"--save", "--count 4"}), "ok");
  EXPECT_EQ(rules, "");
  EXPECT_EQ(count, 4);
}

TEST_F(ConfigTableTest, AMistakeNamesItsPlace) {
  write_text(folder / "bad.conf", "count 1\n\ncount 11\n");
  EXPECT_EQ(load({folder / "bad.conf"}),
            "Reading " + folder / "bad.conf" +
                ", at line 3\n>>> 'count 11'\nargument must be between 0 and 10 inclusive");
  write_text(folder / "loop.conf", "include " + folder / "loop.conf");
  EXPECT_TRUE(load({folder / "loop.conf"}).ends_with("in a circle"));
  EXPECT_TRUE(load({folder / "missing.conf"}).ends_with("No such file or directory"));
  EXPECT_TRUE(load({"--size", "9999999999999gb"}).ends_with("must be a memory value"));
}

TEST_F(ConfigTableTest, AFailedChangeLeavesEverySettingAsItWas) {
  EXPECT_EQ(change({{"size", "1k"}, {"count", "7"}}),
            "ERR CONFIG SET failed (possibly related to argument 'count') - seven is taken");
  EXPECT_TRUE(change({{"count", "2"}, {"size", "x"}}).ends_with("memory value"));
  EXPECT_TRUE(change({{"count", "2"}, {"number", "3"}}).ends_with("duplicate parameter"));
  EXPECT_TRUE(change({{"count", "2"}, {"label", "a"}}).ends_with("can't set immutable config"));
  EXPECT_EQ(std::tie(count, applied, size), std::tuple(1, 1, 0));
  EXPECT_EQ(change({{"size", "1k"}, {"count", "2"}}), "ok");
  EXPECT_EQ(std::tie(count, applied, size), std::tuple(2, 2, 1000));
}

}  // namespace
}  // namespace dunlin
