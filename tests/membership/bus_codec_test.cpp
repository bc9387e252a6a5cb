#include <gtest/gtest.h>

#include "membership/sample_messages.h"

namespace dunlin::cluster {
namespace {

using namespace std::string_view_literals;

std::string patched(std::string packet, size_t at, std::string_view bytes) {
  return packet.replace(at, bytes.size(), bytes);
}

TEST(BusCodecTest, PutsEachFieldWhereRedisHasIt) {
  const std::string packet = encode(sample_messages()[0]);
  const std::pair<size_t, std::string_view> fields[] = {{0, "RCmb\0\0\x09\xc8\0\1\0\1\0\0\0\1"sv},
                                                        {16, "\0\0\0\0\0\0\1\2"sv},
                                                        {40, "aaaa"},
                                                        {80, "\0\2"sv},
                                                        {2128, "bbbb"},
                                                        {2168, "127.0.0.1\0"sv},
                                                        {2214, "\0\4"sv},
                                                        {2246, "\0\2\0\3\4\x12\0\5"sv},
                                                        {2256, "cccc"},
                                                        {2256 + 44, "\0\0\0\x08::1\0"sv},
                                                        {2256 + 94, "\0\7\0\0\0\5"sv},
                                                        {2360,
                                                         "\0\0\0\x18\0\0\0\0"
                                                         "12345678\0"sv}};
  for (const auto& [at, bytes] : fields) EXPECT_EQ(packet.substr(at, bytes.size()), bytes) << at;
}

TEST(BusCodecTest, ReadsBackWhatItWrites) {
  for (const Message& message : sample_messages()) {
    const std::string packet = encode(message);
    EXPECT_EQ(packet_size(packet.substr(0, kPacketStartSize), 100).value(), packet.size());
    EXPECT_EQ(encode(decode(packet).value()), packet);
  }
}

TEST(BusCodecTest, RefusesEveryOtherLengthEvenIfTheHeaderStatesIt) {
  for (const Message& message : sample_messages()) {
    const std::string whole = encode(message);
    for (size_t size = 0; size < whole.size() + 20; ++size) {
      std::string packet = whole + std::string(20, '\0');
      packet = patched(packet, 6, std::string{static_cast<char>(size >> 8), static_cast<char>(size)})
                   .substr(0, size);
      EXPECT_EQ(decode(packet).has_value(), size == whole.size()) << size;
    }
  }
}

TEST(BusCodecTest, KnowsAnOversizedPacketFromItsStart) {
  for (const Message& message : sample_messages())
    EXPECT_FALSE(packet_size(patched(encode(message), 4, "\0\x20"sv).substr(0, kPacketStartSize), 1 << 20));
}

TEST(BusCodecTest, RefusesDamagedFields) {
  const std::string packet = encode(sample_messages()[0]);
  const std::string endless(46, '1');
  const std::string own_id(40, 'a');
  const std::pair<size_t, std::string_view> damage[] = {
      {0, "X"},       {9, "\2"},      {15, "\2"},     {16, "\xff"},      {40, " "},
      {2128, "\0"sv}, {2128, own_id}, {2168, "a b"},  {2168, endless},   {2215, "\5"},
      {2256, "\n"},   {2363, "\x19"}, {2363, "\0"sv}, {2376, "xxxxxxxx"}};
  for (const auto& [at, bytes] : damage) EXPECT_FALSE(decode(patched(packet, at, bytes))) << at;
}

TEST(BusCodecTest, PassesOverUnsafeNamesAndWhatLaterReleasesAdd) {
  const std::string packet = encode(sample_messages()[0]);
  const auto heartbeat = [&](size_t at, std::string_view bytes) {
    return std::get<Heartbeat>(decode(patched(packet, at, bytes)).value().body);
  };
  EXPECT_EQ(heartbeat(2368, "a\nb").hostname, "");
  EXPECT_EQ(heartbeat(2392, "a,b=").human_name, "");
  EXPECT_TRUE(heartbeat(2256 + 48, "a b").gossip[0].lacks_address);
  EXPECT_EQ(heartbeat(2365, "\x09").human_name, "name");
  EXPECT_TRUE(decode(patched(packet, 13, "\x40")));
}

}  // namespace
}  // namespace dunlin::cluster
