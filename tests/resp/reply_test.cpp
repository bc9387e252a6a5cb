#include "dunlin/resp/reply.h"

#include <gtest/gtest.h>

#include "dunlin/base/random.h"
#include "dunlin/base/text.h"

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

/// Three pieces, of which it expects too much.
class LazyDigits final : public LazyBytes {
 public:
  size_t expected_rest() const override { return rest_.size() * 10; }
  std::string_view next_piece() override { return std::exchange(rest_, rest_.substr(2)).substr(0, 2); }

 private:
  std::string_view rest_ = "123456";
};

TEST(OutputBufferTest, LazyBytesKeepTheirPlace) {
  const auto filled = [] {
    OutputBuffer output;
    output.append("a");
    output.append_lazy(std::make_unique<LazyDigits>());
    const size_t after = output.size();
    output.append_lazy(std::make_unique<LazyDigits>());
    const size_t end = output.size();
    output.append_lazy(std::make_unique<LazyDigits>());
    output.truncate(end);
    output.append("z");
    output.insert(after, "-");
    output.insert(1, "b");
    return output;
  };
  EXPECT_EQ(filled().take(), "ab123456-123456z");
  for (const size_t step : {1, 3, 100}) {
    std::string sent;
    for (OutputBuffer output = filled(); !output.empty();) {
      std::vector<std::string_view> parts(8);
      parts.resize(output.peek(parts));
      const std::string bytes = join(parts, "").substr(0, step);
      sent += bytes;
      output.consume(bytes.size());
    }
    EXPECT_EQ(sent, "ab123456-123456z");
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
