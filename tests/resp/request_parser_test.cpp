#include "dunlin/resp/request_parser.h"

#include <gtest/gtest.h>

#include "support/resp_value.h"

namespace dunlin {
namespace {

using Outcome = RequestParser::Outcome;

std::string parse_error(const std::string& input, RequestLimits limits = {}) {
  RequestParser parser;
  ArgumentList arguments;
  const bool invalid = parser.parse(input, limits, arguments).outcome == Outcome::kInvalid;
  EXPECT_TRUE(arguments.views.empty());
  return invalid ? parser.error().substr(std::string_view("ERR Protocol error: ").size()) : "none";
}

TEST(RequestParserTest, ReadsTheSameRequestsInPiecesOfAnySize) {
  const Words binary = {"SET", std::string("a\r\n\0", 4), "", std::string(120, 'v')};
  const std::string stream =
      encode_request(binary) + "\r\n*0\r\n*-1\r\nECHO \"a b\"\r\nPING\n" + encode_request({"GET", "k"});
  const std::vector<Words> expected = {binary, {}, {}, {}, {"ECHO", "a b"}, {"PING"}, {"GET", "k"}};
  for (size_t piece = 1; piece <= stream.size(); ++piece) {
    RequestParser parser;
    std::vector<Words> requests;
    std::string input;
    for (size_t at = 0; at < stream.size(); at += piece) {
      input += stream.substr(at, piece);
      for (ArgumentList arguments;; arguments.clear()) {
        const auto parsed = parser.parse(input, {}, arguments);
        if (parsed.outcome != Outcome::kComplete) break;
        requests.emplace_back(arguments.views.begin(), arguments.views.end());
        input.erase(0, parsed.size);
      }
    }
    ASSERT_EQ(requests, expected) << piece;
  }
}

TEST(RequestParserTest, NamesEachProtocolError) {
  const std::string endless(70'000, '1');
  EXPECT_EQ(parse_error("*x\r\n"), "invalid multibulk length");
  EXPECT_EQ(parse_error("*2147483648\r\n"), "invalid multibulk length");
  EXPECT_EQ(parse_error("*2\r\n$1\r\na\r\n+b\r\n"), "expected '$', got '+'");
  EXPECT_EQ(parse_error("*1\r\n$-1\r\n"), "invalid bulk length");
  EXPECT_EQ(parse_error("*1\r\n$01\r\n"), "invalid bulk length");
  EXPECT_EQ(parse_error("*1\r\n$536870913\r\n"), "invalid bulk length");
  EXPECT_EQ(parse_error("SET \"a\r\n"), "unbalanced quotes in request");
  EXPECT_EQ(parse_error(endless), "too big inline request");
  EXPECT_EQ(parse_error("*" + endless), "too big mbulk count string");
  EXPECT_EQ(parse_error("*1\r\n$" + endless), "too big bulk count string");
  EXPECT_EQ(parse_error("*11\r\n", {.authenticated = false}), "unauthenticated multibulk length");
  EXPECT_EQ(parse_error("*1\r\n$16385\r\n", {.authenticated = false}), "unauthenticated bulk length");
  EXPECT_EQ(parse_error("*2147483647\r\n$536870912\r\n"), "none");
}

}  // namespace
}  // namespace dunlin
