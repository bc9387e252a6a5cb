// The data folders of every release still load. tests/fixtures/README.md describes them.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <filesystem>

#include "dunlin/base/text.h"
#include "support/process.h"

namespace dunlin {
namespace {

/// In `pattern`, "..." stands for any text.
bool fits_pattern(std::string_view text, std::string_view pattern) {
  constexpr std::string_view kGap = "...";
  const size_t gap = pattern.find(kGap);
  if (gap == std::string_view::npos) return text == pattern;
  if (!text.starts_with(pattern.substr(0, gap))) return false;
  for (size_t rest = gap; rest <= text.size(); ++rest) {
    if (fits_pattern(text.substr(rest), pattern.substr(gap + kGap.size()))) return true;
  }
  return false;
}

/// Or the node would call whatever listens on the ports of its former peers.
void give_peers_free_bus_ports(const std::string& nodes_file) {
  std::string text = read_text(nodes_file);
  for (size_t at = text.find('@'); at != std::string::npos; at = text.find('@', at + 1))
    text.replace(at + 1, text.find_first_of(", ", at) - at - 1, std::to_string(free_port()));
  write_text(nodes_file, text);
}

void wait_for_indexes(Requester& server) {
  for (const RespValue& index : server.query("FT._LIST").elements)
    EXPECT_TRUE(
        eventually([&] { return server.query_words({"FT.INFO", index.text})["indexing"].text == "0"; }));
}

void expect_replies(Requester& server, const std::string& transcript) {
  const auto lines = split(trim(transcript), '\n');
  ASSERT_EQ(lines.size() % 2, 0U);
  for (size_t i = 0; i < lines.size(); i += 2) {
    const std::string reply = server.run(lines[i]);
    EXPECT_TRUE(fits_pattern(reply, trim(lines[i + 1]))) << lines[i] << '\n' << lines[i + 1] << '\n' << reply;
  }
}

class FixtureTest : public testing::TestWithParam<std::string> {};

TEST_P(FixtureTest, ItLoads) {
  const ScratchFolder folder;
  std::filesystem::copy(source_path("tests/fixtures/" + GetParam()), folder.path(),
                        std::filesystem::copy_options::recursive);
  std::string flags = "--enable-debug-command yes";
  if (std::filesystem::exists(folder / "appendonlydir")) flags += " --appendonly yes";
  if (std::filesystem::exists(folder / "nodes.conf")) {
    give_peers_free_bus_ports(folder / "nodes.conf");
    flags += fmt::format(" --cluster-enabled yes --cluster-port {}", free_port());
  }
  const ServerProcess server({.flags = flags, .folder = folder.path()});
  SocketClient client = server.connect();
  EXPECT_EQ(client.query("DEBUG DIGEST").text, trim(read_text(folder / "digest")));
  if (!std::filesystem::exists(folder / "replies")) return;
  wait_for_indexes(client);
  expect_replies(client, read_text(folder / "replies"));
}

// By name, so that a folder that goes missing is noticed.
INSTANTIATE_TEST_SUITE_P(Releases, FixtureTest,
                         testing::Values("0.1.0-aof", "0.1.0-aof-commands", "0.1.0-rdb", "0.1.0-rdb-lz4",
                                         "0.2.0-aof", "0.2.0-aof-commands", "0.2.0-cluster", "0.2.0-rdb"));

}  // namespace
}  // namespace dunlin
