#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "support/requester.h"

namespace dunlin {

struct KeyContent {
  /// The type and the value, in a form that does not depend on the encoding or the server.
  std::string value;
  int64_t deadline;
  /// Of the fields of a hash that have one.
  std::map<std::string, int64_t> field_deadlines;
};
/// By "database:key".
using Contents = std::map<std::string, KeyContent>;

/// Reads every key. It leaves `client`, which must speak RESP2, on database 0.
Contents read_contents(Requester& client);

/// The first difference, or nothing. Deadlines may be `slack_millis` apart.
std::string first_difference(const Contents& ours, const Contents& theirs, int64_t slack_millis = 0);

}  // namespace dunlin
