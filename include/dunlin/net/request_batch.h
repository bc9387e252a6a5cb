#pragma once

#include <span>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/request.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/types/member_hint.h"

namespace dunlin {

class Connection;
class Entry;
class KeyTable;

/// Executes requests in batches, so that their cache misses overlap: parse some, prefetch their keys'
/// buckets, then the entries and any members, then execute. Parsing ahead changes nothing: a request that
/// cannot run after all stays in its connection's input.
class RequestBatch {
 public:
  using Parts = Uses<ClientList, CommandTable, Engine, RequestLimits, ServerState>;

  explicit RequestBatch(const Parts& parts) : parts_(parts) {}

  /// Runs what the connections have received, up to a fair share each.
  void serve(std::span<Connection* const> connections);

  /// The connection whose request is running, if any.
  Connection* running() const { return running_; }
  /// From inside a request: hands all later ones back to their connections, for someone else to run.
  void give_up_the_rest();

 private:
  struct Parsed {
    Connection* connection;
    RegisteredCommand* command;
    /// How many of the connection's requests came before it in this turn.
    size_t rank;
    size_t first_arg;
    size_t arg_count;
    size_t bytes;
    bool was_authenticated;
  };
  struct Lookup {
    const KeyTable* table;
    uint64_t hash;
    /// The likely one, once it has been asked for.
    const Entry* entry = nullptr;
  };
  struct MemberLookup {
    /// The index of the key's Lookup.
    size_t key;
    MemberHint hint;
  };

  void serve_share(Connection& connection);
  size_t parse_from(Connection& connection, size_t taken);
  RegisteredCommand* command_of(Args args) const;
  void add(Connection& connection, size_t rank, size_t first_arg, size_t bytes);
  void refuse(Connection& connection);
  void prefetch_values();
  bool execute();
  bool should_break_off() const;
  bool execute(const Parsed& request);
  void pass_on_bytes(Connection& peer, size_t text_size) const;
  bool is_full() const;

  Parts parts_;
  ArgumentList arguments_;
  /// One for each argument.
  std::vector<uint64_t> hashes_;
  std::vector<Parsed> requests_;
  std::vector<Lookup> lookups_;
  std::vector<MemberLookup> members_;
  size_t next_ = 0;
  TimeBudget group_time_{0};
  Connection* running_ = nullptr;
};

}  // namespace dunlin
