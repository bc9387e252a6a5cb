// Rules of the project that the compiler cannot check.

#include <algorithm>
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
  const std::vector<std::string_view> layers = {"base",
                                                "config containers resp",
                                                "types",
                                                "keyspace",
                                                "engine",
                                                "acl commands memory net persistence pubsub scripting",
                                                "admin clients migration observability replication values",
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

using CoverageTest = CommandTest;

TEST_F(CoverageTest, EveryCommandIsSentBySomeTest) {
  std::string tests;
  for (const std::string& path : files_below(source_path("tests"))) {
    if (path.ends_with("_test.cpp")) tests += read_text(path);
  }
  for (const RegisteredCommand& command : core().commands.all()) {
    if (!command.run || command.own_name() == "help") continue;  // one test walks all of the HELPs
    std::string request = '"' + to_upper(command.name);
    std::ranges::replace(request, '|', ' ');
    EXPECT_TRUE(tests.contains(request + ' ') || tests.contains(request + '"'))
        << "no test sends " << command.name;
  }
}

}  // namespace
}  // namespace dunlin
