#include "dunlin/membership/nodes_text.h"

#include <gtest/gtest.h>

#include "membership/sample_messages.h"

namespace dunlin::cluster {
namespace {

/// `#a` stands for the ID of forty times that letter.
std::string with_ids(std::string text) {
  for (size_t at = 0; (at = text.find('#')) != std::string::npos;)
    text.replace(at, 2, NodeId::kSize, text[at + 1]);
  return text;
}

Result<Topology> parsed(const std::string& text, bool bus_uses_tls = false) {
  Random random(1);
  return parse_nodes_file(with_ids(text), bus_uses_tls, random);
}

constexpr const char* kEpochsLine = "vars currentEpoch 9 lastVoteEpoch 8\n";
const std::string kWholeFile =
    std::string(
        "#a 127.0.0.1:7000@17000,a.example,tls-port=1,nodename=one,shard-id=#d myself,master - 0 0 7 "
        "connected 0-5 9 [5->-#c] [20-<-#c]\n"
        "#b ::1:7001@17001,,tls-port=0,shard-id=#d slave,fail,nofailover #a 0 0 7 disconnected\n"
        "#c :0@0,,tls-port=0,shard-id=#e master,noaddr - 0 0 3 disconnected 20-16383\n") +
    kEpochsLine;

TEST(NodesTextTest, WritesBackWhatItRead) {
  const auto topology = parsed(kWholeFile);
  ASSERT_TRUE(topology) << topology.error().message();
  EXPECT_TRUE(topology->check_invariants());
  EXPECT_EQ(format_nodes_file(*topology), with_ids(kWholeFile));
  EXPECT_EQ(
      describe_node(*topology, topology->myself(), true),
      with_ids("#a 127.0.0.1:1@17000,a.example myself,master - 0 0 7 connected 0-5 9 [5->-#c] [20-<-#c]"));
}

TEST(NodesTextTest, ReadsTheFilesOfOlderAndOtherServers) {
  const std::string old = std::string(
                              "#b 127.0.0.1:7001 slave #a 5 6 1 connected\n\n#a 127.0.0.1:7000@1 "
                              "myself,master - 0 0 12 connected 3\n") +
                          kEpochsLine;
  const Topology topology = parsed(old).value();
  EXPECT_EQ(topology.find(id_of_all('b'))->address,
            (Address{.ip = "127.0.0.1", .tcp_port = 7001, .bus_port = 17001}));
  EXPECT_EQ(topology.find(id_of_all('b'))->shard, topology.myself().shard);
  EXPECT_EQ(topology.current_epoch(), 12);
  EXPECT_EQ(parsed(old, true)->myself().address,
            (Address{.ip = "127.0.0.1", .tls_port = 7000, .bus_port = 1}));
  EXPECT_EQ(
      parsed(std::string("#a :1@2,,tcp-port=3,client-ipv4=x myself,master - 0 0 0 connected\n") + kEpochsLine)
          ->myself()
          .address,
      (Address{.tcp_port = 3, .tls_port = 1, .bus_port = 2}));
}

TEST(NodesTextTest, NamesTheLineOfAnyDamage) {
  const std::tuple<std::string_view, std::string_view, std::string_view> cases[] = {
      {"#b ::1", "#B ::1", "line 2: \"BBBB"},
      {"#b ::1", "#c ::1", "line 3: another line has the same ID"},
      {":7001", ":70001", "line 2: \"70001\" is no port"},
      {"a.example", "a?", "line 1: \"a?\" is no host name"},
      {"slave,", "slve,", "line 2: \"slve\" is no flag"},
      {"slave,", "myself,", "line 2: another line has the flag 'myself'"},
      {"myself,", "", "no line has the flag 'myself'"},
      {"nofailover #a", "nofailover #f", "line 2: no other line has the ID"},
      {"nofailover #a", "nofailover #b", "line 2: no other line has the ID"},
      {" 0 0 3 disconnected 20-16383", "", "line 3: it has 4 fields"},
      {"20-16383", "20-16384", "line 3: \"16384\" is no slot"},
      {"20-16383", "9-16383", "line 3: slot 9 is given twice"},
      {"20-16383", "20-1", "line 3: \"20-1\" is no range"},
      {"[5->-#c]", "[5->-#c", "line 1: \"[5->-"},
      {"currentEpoch 9", "currentEpoch 18446744073709551615", "line 4: \"18446744073709551615\" is no epoch"},
      {" lastVoteEpoch 8", " lastVo", "line 4: it must give"},
      {"vars ", "vars\u00a0",
       "line 4: it has 4 fields, and a node needs 8 (the line has an invisible character: U+00A0"},
      {kEpochsLine, "", "it ends after line 3"}};
  for (const auto& [sound, damaged, error] : cases) {
    std::string text = kWholeFile;
    const auto topology = parsed(text.replace(text.find(sound), sound.size(), damaged));
    ASSERT_FALSE(topology) << damaged;
    EXPECT_TRUE(topology.error().message().starts_with(error)) << topology.error().message();
  }
}

}  // namespace
}  // namespace dunlin::cluster
