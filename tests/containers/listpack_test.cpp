#include "dunlin/containers/listpack.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "dunlin/base/random.h"
#include "support/random_texts.h"

namespace dunlin {
namespace {

using namespace std::string_view_literals;

ListPack listpack_of(const std::vector<std::string>& texts) {
  ListPack list;
  for (const std::string& text : texts) list.push_back(Element(text));
  return list;
}

/// The texts of `list`, which must read the same both ways.
std::vector<std::string> listpack_texts(listpack::View list) {
  std::vector<std::string> texts;
  for (listpack::Position at = listpack::View::begin(); at != list.end();) {
    const listpack::Position start = at;
    texts.push_back(list.read(at).to_string());
    EXPECT_EQ(list.next(start), at);
    EXPECT_EQ(list.previous(at), start);
  }
  EXPECT_EQ(list.size(), texts.size());
  return texts;
}

TEST(ListPackTest, WritesTheDocumentedBytes) {
  EXPECT_EQ(ListPack().bytes(), "\x07\0\0\0\0\0\xff"sv);
  EXPECT_EQ(listpack_of({"127", "hi", "-1", "4096", "-32769", "01"}).bytes(),
            "\x1d\0\0\0\x06\0"
            "\x7f\x01"
            "\x82hi\x03"
            "\xdf\xff\x02"
            "\xf1\x00\x10\x03"
            "\xf2\xff\x7f\xff\x04"
            "\x82"
            "01\x03\xff"sv);
  EXPECT_TRUE(listpack_of({std::string(200, 'x')}).bytes().ends_with("x\x01\xca\xff"));
  EXPECT_TRUE(listpack_of({std::string(16378, 'x')}).bytes().ends_with("x\0\xff\xff\xff"sv));
}

TEST(ListPackTest, KeepsValuesAtTheEdgeOfEachForm) {
  std::vector<std::string> texts{"", std::to_string(INT64_MIN), std::to_string(INT64_MAX), "-0"};
  for (const int bits : {7, 12, 15, 23, 31}) {
    const int64_t edge = int64_t{1} << bits;
    for (const int64_t value : {edge - 1, edge, -edge, -edge - 1}) texts.push_back(std::to_string(value));
  }
  for (const size_t size : {63, 64, 125, 126, 4095, 4096, 16377, 16378, 16379, 2097145, 2097146}) {
    texts.emplace_back(size, 'x');
  }
  const ListPack list = listpack_of(texts);
  ASSERT_TRUE(listpack::View::from_bytes(list.bytes()));
  EXPECT_EQ(listpack_texts(list.view()), texts);
}

TEST(ListPackTest, FollowsAVectorThroughRandomSplices) {
  Random random(1);
  ListPack list;
  std::vector<std::string> model;
  for (int step = 0; step < 2000; ++step) {
    const size_t index = random.below(model.size() + 1);
    const size_t count = random.below(model.size() > 20 ? 30 : 3);
    std::vector<std::string> texts(random.below(4));
    for (std::string& text : texts) text = random_element(random);
    const std::vector<std::string_view> views(texts.begin(), texts.end());

    listpack::Position at = listpack::View::begin();
    for (size_t i = 0; i < index; ++i) at = list.view().next(at);
    list.splice(at, count, std::vector<Element>(views.begin(), views.end()));
    const auto first = model.begin() + static_cast<ptrdiff_t>(index);
    const auto last = first + static_cast<ptrdiff_t>(std::min(count, model.size() - index));
    model.insert(model.erase(first, last), texts.begin(), texts.end());

    ASSERT_TRUE(list.check_invariants()) << "step " << step;
    ASSERT_EQ(listpack_texts(list.view()), model) << "step " << step;
  }
}

TEST(ListPackTest, CountsPastWhatTheHeaderHolds) {
  ListPack list;
  list.append(std::vector<Element>(70000, Element("a")));
  EXPECT_TRUE(listpack::View::from_bytes(list.bytes()));
  EXPECT_EQ(list.view().size(), 70000);
  list.erase(listpack::View::begin(), 69990);
  EXPECT_TRUE(listpack::View::from_bytes(list.bytes()));
  EXPECT_EQ(list.view().size(), 10);
}

TEST(ListPackTest, RefusesMalformedBytes) {
  for (const std::string_view bytes : {
           ""sv,
           "\x07\0\0\0\0\0\0"sv,                             // no end mark
           "\x08\0\0\0\0\0\xff"sv,                           // a wrong size
           "\x09\0\0\0\x02\0\x01\x01\xff"sv,                 // a wrong count
           "\x09\0\0\0\x01\0\x01\x02\xff"sv,                 // a wrong length
           "\x09\0\0\0\x01\0\xf5\x01\xff"sv,                 // an unknown tag
           "\x09\0\0\0\x01\0\xff\x01\xff"sv,                 // an early end mark
           "\x0d\0\0\0\x01\0\xf0\xff\xff\xff\xff\x05\xff"sv  // a string past the end
       }) {
    EXPECT_FALSE(listpack::View::from_bytes(bytes)) << testing::PrintToString(bytes);
  }
}

TEST(ListPackTest, DamageIsRefusedOrStillReadsBothWays) {
  Random random(2);
  const ListPack list = listpack_of({"1", "-5000", "text", std::string(130, 'x'), "99999999999", ""});
  for (int round = 0; round < 5000; ++round) {
    std::vector<char> bytes(list.bytes().begin(), list.bytes().end());
    for (int i = 0; i < 2; ++i) bytes[random.below(bytes.size())] = static_cast<char>(random.next());
    if (const auto view = listpack::View::from_bytes({bytes.data(), bytes.size()})) listpack_texts(*view);
  }
}

TEST(ListPackTest, TakesTheLengthFieldsOfLaterReleases) {
  // With its head of five bytes, the text makes an entry of the highest length that fits two bytes.
  const ListPack list = listpack_of({"a", std::string(16378, 'x'), "7"});
  std::string later(list.bytes());
  later.replace(later.rfind('x') + 1, 3, "\x7f\xff");
  store(later.data(), static_cast<uint32_t>(later.size()));
  std::string scratch;
  for (const std::string_view bytes : {list.bytes(), std::string_view(later)})
    EXPECT_EQ(listpack::View::from_any_release(bytes, scratch).value().bytes(), list.bytes());
  later[later.rfind('x') + 1] = '\x7e';
  EXPECT_FALSE(listpack::View::from_any_release(later, scratch));
}

}  // namespace
}  // namespace dunlin
