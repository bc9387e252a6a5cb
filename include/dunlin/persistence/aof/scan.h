#pragma once

#include <cstdint>
#include <string>

#include "dunlin/base/function_ref.h"
#include "dunlin/persistence/input_window.h"
#include "dunlin/resp/request_parser.h"

namespace dunlin::aof {

/// What reading one file of the AOF found.
struct Scan {
  enum class End {
    kWhole,
    /// It stops inside a command or a transaction, as after a crash.
    kTorn,
    /// Cutting the file at `sound_size` would make it valid, at the cost of all that follows.
    kDamaged,
    /// Cutting would not help: the RDB is bad, the disk failed, or a command cannot be run.
    kUnusable,
  };

  /// What is wrong and where. Requires `end != kWhole`.
  std::string describe(std::string_view path) const;

  End end = End::kWhole;
  std::string problem;
  /// The size up to the last whole command or transaction before the problem.
  uint64_t sound_size = 0;
  /// Where the batch starts that is open at `sound_size`.
  uint64_t batch_start = 0;
  uint64_t commands = 0;
  uint64_t checksums = 0;
};

struct Visitor {
  /// Consumes the RDB with which the file starts.
  FunctionRef<Status(InputWindow&)> rdb;
  /// A command is visited before its batch is verified, and also if its transaction never ends.
  FunctionRef<Status(Args)> command;
};

/// A `name` that ends in ".rdb" promises an RDB.
Scan scan(Source& source, std::string_view name, const Visitor& visit);

}  // namespace dunlin::aof
