// Rules of the project that the compiler cannot check.

#include <algorithm>
#include <cstdlib>
#include <map>

#include "dunlin/base/text.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

/// The folder that follows `prefix` in `path`.
std::string folder_after(std::string_view path, std::string_view prefix) {
  path.remove_prefix(path.rfind(prefix) + prefix.size());
  return std::string(path.substr(0, path.find('/')));
}

TEST(ProjectTest, IncludesFollowTheLayers) {
  const std::vector<std::string_view> layers = {
      "base",
      "config containers membership resp vectors",
      "types",
      "json",
      "aggregation keyspace search sketches suggestions",
      "engine",
      "acl commands filters json_commands memory net persistence pubsub scripting",
      "admin clients indexes migration observability replication values",
      "cluster",
      "server"};
  std::map<std::string, size_t> rows;
  for (size_t row = 0; row < layers.size(); ++row) {
    for (const std::string_view folder : split(layers[row], ' ')) rows.emplace(folder, row);
  }
  for (const std::string root : {"src/", "include/dunlin/"}) {
    for (const std::string& path : files_below(source_path(root))) {
      const std::string text = read_text(path);
      for (const std::string_view line : split(text, '\n')) {
        if (!line.starts_with("#include \"dunlin/")) continue;
        const std::string own = folder_after(path, root);
        const std::string included = folder_after(line, "\"dunlin/");
        EXPECT_TRUE(own == included || rows.at(included) < rows.at(own)) << path << ": " << line;
      }
    }
  }
}

TEST(ProjectTest, NoSourceCopiesBytesOneByOne) {
  for (const char* root : {"src", "include"}) {
    for (const std::string& path : files_below(source_path(root)))
      EXPECT_FALSE(read_text(path).contains("ranges::copy(")) << path << " should use copy_bytes()";
  }
}

/// No modules are loaded.
bool is_always_refused(std::string_view command) {
  return std::ranges::count(split("module|load module|loadex module|unload", ' '), command) > 0;
}

using CoverageTest = CommandTest;

// ctest runs this after the shards, and names the files in which they list what they ran.
TEST_F(CoverageTest, EveryCommandSucceedsInSomeTest) {
  const char* paths = std::getenv("DUNLIN_READ_COMMANDS_RUN");
  if (!paths) GTEST_SKIP() << "needs a whole run under ctest";
  std::string lines = "\n";
  for (const std::string_view path : split(paths, ':')) lines += read_text(std::string(path));
  for (const RegisteredCommand& command : core().commands.all()) {
    if (!command.run) continue;
    const std::string line =
        fmt::format("\n{} {}\n", command.name, is_always_refused(command.name) ? "failed" : "succeeded");
    EXPECT_TRUE(lines.contains(line)) << "no test noted:" << line << "See support/commands_run.h.";
  }
}

}  // namespace
}  // namespace dunlin
