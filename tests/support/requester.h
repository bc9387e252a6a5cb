#pragma once

#include <string>
#include <string_view>

#include "support/resp_value.h"

namespace dunlin {

/// A client in a test, in process or over a socket.
class Requester {
 public:
  virtual ~Requester() = default;

  virtual RespValue query_words(const Words& words) = 0;
  RespValue query(std::string_view line) { return query_words(words_of(line)); }
  /// The reply in the notation of RespValue::show().
  virtual std::string run(std::string_view line) { return query(line).show(); }
  /// One field of INFO.
  std::string info(std::string_view field) { return info_field(query("INFO everything").text, field); }
};

void expect_reply(const char* file, int line, Requester& client, std::string_view request,
                  std::string_view expected);

}  // namespace dunlin

/// Sends `request` and compares the reply, in the notation of RespValue::show(). An expectation that ends
/// with "..." is a prefix.
#define EXPECT_REPLY_TO(client, request, expected) \
  ::dunlin::expect_reply(__FILE__, __LINE__, client, request, expected)
/// The same for the fixture's own client.
#define EXPECT_REPLY(request, expected) EXPECT_REPLY_TO(client, request, expected)
