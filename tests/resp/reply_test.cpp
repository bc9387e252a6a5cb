#include "dunlin/resp/reply.h"

#include <gtest/gtest.h>

#include "dunlin/base/random.h"

namespace dunlin {
namespace {

std::string one_of_each(Protocol protocol) {
  OutputBuffer output;
  Reply reply(output, protocol);
  const Reply::Mark mark = reply.mark();
  reply.field("a").null();
  reply.map_at(mark, 1);
  reply.null_array();
  reply.real(1.5);
  reply.boolean(true);
  reply.verbatim("hi");
  reply.error("ERR a\r\nb");
  reply.integer(INT64_MIN);
  return output.take();
}

TEST(ReplyTest, WritesEachProtocol) {
  EXPECT_EQ(
      one_of_each(Protocol::kResp2),
      "*2\r\n$1\r\na\r\n$-1\r\n*-1\r\n$3\r\n1.5\r\n:1\r\n$2\r\nhi\r\n-ERR a  b\r\n:-9223372036854775808\r\n");
  EXPECT_EQ(
      one_of_each(Protocol::kResp3),
      "%1\r\n$1\r\na\r\n_\r\n_\r\n,1.5\r\n#t\r\n=6\r\ntxt:hi\r\n-ERR a  b\r\n:-9223372036854775808\r\n");
}

TEST(OutputBufferTest, AgreesWithStdString) {
  Random random(1);
  OutputBuffer output;
  std::string model;
  for (int step = 0; step < 4000; ++step) {
    const auto bytes =
        std::make_shared<std::string>(1 + random.below(1 << random.below(17)), static_cast<char>(step));
    const size_t offset = random.below(model.size() + 1);
    const uint64_t action = random.below(12);
    if (action == 0) {
      output.truncate(offset);
      model.resize(offset);
    } else if (action == 1) {
      output.consume(offset);
      model.erase(0, offset);
    } else if (action < 4) {
      output.insert(offset, *bytes);
      model.insert(offset, *bytes);
    } else {
      action < 6 ? output.append_shared(bytes, *bytes) : output.append(*bytes);
      model += *bytes;
    }
    std::string seen;
    std::vector<std::string_view> parts(output.segment_count() + 1);
    parts.resize(output.peek(parts));
    for (const std::string_view part : parts) seen += part;
    ASSERT_TRUE(seen == model) << step;
    ASSERT_EQ(output.size(), model.size());
  }
}

TEST(OutputBufferTest, HoldsLittleOnceItOverflows) {
  OutputBuffer output;
  output.set_limit(100'000);
  for (int i = 0; i < 1000; ++i) output.append(std::string(1000, 'x'));
  EXPECT_TRUE(output.overflowed());
  EXPECT_LT(output.size(), 100'000U);
}

}  // namespace
}  // namespace dunlin
