#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string_view>
#include <vector>

#include "dunlin/base/memory.h"
#include "dunlin/resp/request_parser.h"

namespace dunlin {

class Sds;
struct RegisteredCommand;

/// The arguments of a request that each lie in a string of their own, which whoever keeps one can share
/// instead of copying it. Nobody may change a string that is shared.
class LongArguments {
 public:
  /// Only a longer argument is ever among them.
  static constexpr size_t kShortSize = 8 * 1024;

  /// The string that `argument` views as a whole, if it is among `arguments`, which may be null.
  static std::shared_ptr<Sds> find(const LongArguments* arguments, std::string_view argument) {
    return argument.size() > kShortSize && arguments ? arguments->find(argument) : nullptr;
  }
  void add(std::shared_ptr<Sds> argument);
  size_t memory_usage() const { return memory_usage_; }

 private:
  std::shared_ptr<Sds> find(std::string_view argument) const;

  std::map<const char*, std::shared_ptr<Sds>> by_address_;
  size_t memory_usage_ = 0;
};

/// A request on its way to the engine. It owns nothing.
struct Request {
  /// Not empty.
  Args args;
  /// From CommandTable::find().
  RegisteredCommand* command = nullptr;
  /// Null, or one for each argument: its hash, or 0 if nobody has needed that yet.
  const uint64_t* hashes = nullptr;
  const LongArguments* long_arguments = nullptr;
};

/// A copy of a request, to run later.
class StoredRequest {
 public:
  /// It shares those of `args` that are among `shareable`.
  StoredRequest(Args args, RegisteredCommand* command, const LongArguments* shareable = nullptr);

  Request view() const { return {.args = args_, .command = command_, .long_arguments = shared_.get()}; }
  size_t memory_usage() const;

 private:
  Block<char> bytes_;
  std::vector<std::string_view> args_;
  std::unique_ptr<LongArguments> shared_;
  RegisteredCommand* command_;
};

}  // namespace dunlin
