#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/base/result.h"

namespace dunlin {

class Reply;
namespace aof {
class CommandWriter;
}
namespace rdb {
class ModuleReader;
class ModuleWriter;
}  // namespace rdb

/// A feature that is a module in Redis and built in here. Clients look for it by the module's name.
struct Module {
  /// As module_of() gives it for the groups of its commands.
  std::string_view name;
  /// Of the module whose commands it has: 80800 for 8.8.0.
  int version = 0;
  /// What the module's file is called, up to the first dot.
  std::vector<std::string_view> libraries;
  /// Takes the words after the path on a `loadmodule` line. Without it, they are ignored with a warning.
  std::function<Status(std::span<const std::string> words)> configure;
};

/// State that belongs to no key and is saved with the keys, such as the definitions of indexes.
struct AuxRecord {
  using Commit = std::function<void()>;

  /// One of rdb::kAuxTypes, and the encoding version that `write` uses.
  std::string_view type;
  int version = 0;
  bool follows_keys = false;
  /// While it is false, files have no such record.
  std::function<bool()> has_data;
  std::function<void(rdb::ModuleWriter&)> write;
  /// The same state as commands, which go before the keys in an AOF base that is no RDB.
  std::function<void(aof::CommandWriter&)> write_commands;
  /// Decodes all the items of a record, or fails the reader, and changes nothing yet. Its result is called
  /// once the file's keys are in place, unless the load fails.
  std::function<Commit(rdb::ModuleReader&)> read;
  /// Called at that point instead, if the file has no such record.
  Commit clear;
};

/// What MODULE LIST, HELLO, INFO and `loadmodule` know of. Features add themselves as they are made.
class Modules {
 public:
  void add(Module module) { modules_.push_back(std::move(module)); }
  void add_aux(AuxRecord record) { aux_records_.push_back(std::move(record)); }

  std::span<const Module> all() const { return modules_; }
  std::span<const AuxRecord> aux_records() const { return aux_records_; }
  /// The module that a file such as "/opt/lib/rejson.so" holds; null if it is not built in.
  const Module* find_by_path(std::string_view path) const;
  /// As MODULE LIST and HELLO give them.
  void list(Reply reply) const;

 private:
  std::vector<Module> modules_;
  std::vector<AuxRecord> aux_records_;
};

}  // namespace dunlin
