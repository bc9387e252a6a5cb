#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "dunlin/base/memory.h"
#include "dunlin/resp/request_parser.h"

namespace dunlin {

struct RegisteredCommand;

/// A request on its way to the engine. It owns nothing.
struct Request {
  /// Not empty.
  Args args;
  /// From CommandTable::find().
  RegisteredCommand* command = nullptr;
  /// Null, or one for each argument: its hash, or 0 if nobody has needed that yet.
  const uint64_t* hashes = nullptr;
};

/// A copy of a request, to run later.
class StoredRequest {
 public:
  StoredRequest(Args args, RegisteredCommand* command);

  Request view() const { return {.args = args_, .command = command_}; }
  size_t memory_usage() const { return usable_size(bytes_.get()) + args_.size() * sizeof(std::string_view); }

 private:
  Block<char> bytes_;
  std::vector<std::string_view> args_;
  RegisteredCommand* command_;
};

}  // namespace dunlin
