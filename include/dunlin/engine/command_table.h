#pragma once

#include <array>
#include <deque>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/engine/command.h"
#include "dunlin/engine/latency.h"

namespace dunlin {

struct Request;

struct CommandStats {
  uint64_t calls = 0;
  Ticks ticks = 0;
  /// Refused before running, and ended in an error.
  uint64_t rejected = 0;
  uint64_t failed = 0;
  /// Null until a call is tracked.
  std::unique_ptr<DurationHistogram> durations;
};

/// A Command as the table holds it. `categories` is complete here.
struct RegisteredCommand : Command {
  /// The object that with<>() hands to the handler.
  void* feature = nullptr;
  CommandStats stats;
  KeyRange key_range;
  Group group{};
  /// Counts from 0 over commands and subcommands.
  size_t id = 0;
  /// No name calls it; see CommandTable::rename().
  bool disabled = false;
  RegisteredCommand* parent = nullptr;
  std::vector<RegisteredCommand*> subcommands;

  /// "id" for "client|id".
  std::string_view own_name() const { return name.substr(parent ? parent->name.size() + 1 : 0); }
  bool has(CommandFlag flag) const { return (flags & flag) != 0; }
  bool accepts_count(size_t words) const { return fits_arity(words, arity); }
  /// Adds the keys among `args`, whose count it accepts. False if they do not fit its syntax.
  bool keys_in(Args args, KeyUses& uses) const;
};

/// Every command, by name in any letter case.
class CommandTable {
 public:
  /// A subcommand's parent must have been added before it. A parent gets its HELP subcommand by itself.
  void add(Group group, std::span<const Command> rows, void* feature = nullptr);
  /// The same for handlers that have no state, and take only `parts`: a copy is kept for them.
  template <class Parts>
  void add_with(Group group, std::span<const Command> rows, const Parts& parts) {
    add(group, rows, kept_.emplace_back(std::make_shared<Parts>(parts)).get());
  }
  /// From now on only `new_name` calls the command, or nothing if that is empty. Its `name` stays.
  Status rename(std::string_view name, std::string_view new_name);

  /// What `args` (not empty) call: a subcommand where there is one. Null if there is no such command.
  RegisteredCommand* find(Args args) const;
  /// "get" or "client|id".
  RegisteredCommand* find_by_name(std::string_view name) const;
  /// Whether the request's command exists, and takes that many arguments. The error is the reply.
  Status check(const Request& request) const;

  /// By id, subcommands included.
  std::deque<RegisteredCommand>& all() { return commands_; }
  const std::deque<RegisteredCommand>& all() const { return commands_; }

 private:
  struct NameSlot {
    std::string_view name;
    RegisteredCommand* command = nullptr;
  };
  static constexpr size_t kSlotCount = 1024;

  RegisteredCommand& add_one(Group group, const Command& row, void* feature);
  Error unknown(Args args) const;
  size_t slot_of(std::string_view name) const;

  std::deque<RegisteredCommand> commands_;
  std::vector<std::shared_ptr<void>> kept_;
  std::deque<std::string> made_names_;
  std::array<NameSlot, kSlotCount> slots_{};
};

}  // namespace dunlin
