#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "dunlin/base/number_text.h"
#include "dunlin/base/version.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/scripting/interpreter.h"

namespace dunlin::scripting {

class DebugSession;

enum class ScriptKind { kEval, kFunction };

struct Script {
  ScriptKind kind;
  /// Its SHA-1, or the function's name.
  std::string_view name;
  /// ScriptFlags.
  unsigned flags;
  const LuaFunction& code;
  /// Null unless it is being debugged.
  DebugSession* session = nullptr;
};

/// Runs one script at a time: its commands, its reply, and BUSY for the others when it takes too long.
class ScriptRunner {
 public:
  using Parts = UsesAll<Uses<ClientList, CommandTable, Config, DebugActions, Engine, EngineEvents, Keyspace,
                             ServerState, WriteFeed>,
                        Client::Parts>;

  /// The script that is running.
  struct Run {
    Call& call;
    const Script& script;
    bool is_read_only;
    Ticks started;
    /// From redis.set_repl().
    unsigned feed_targets;
    /// In a cluster: that of its declared keys, or else of the first key that it uses.
    std::optional<Slot> slot;
    bool has_written = false;
    bool is_killed = false;
  };

  explicit ScriptRunner(const Parts& parts);

  /// Answers `NAME script numkeys key... arg...`, whose `key_count` is from count_keys().
  Status run(Call& call, Interpreter& interpreter, const Script& script, size_t key_count);
  static Result<size_t> count_keys(const Call& call, ErrorText not_a_number);

  /// Null between scripts.
  Run* current() const { return current_; }
  int64_t running_millis() const;
  /// SCRIPT KILL and FUNCTION KILL.
  Status kill(Call& call, ScriptKind kind);
  /// What others are told while the current script holds the server.
  ErrorText busy_error() const;

  /// For the running script: the words of its next command, and room for the text of those that are numbers.
  struct Words {
    std::vector<std::string_view> views;
    std::vector<NumberText> numbers;
  };
  Words& words() { return words_; }
  /// Runs words() and returns the reply, which is valid until the next command.
  std::string_view call_command() noexcept;
  /// Whether the caller has the permissions for words().
  Result<bool> is_permitted();
  void set_protocol(Protocol protocol) { client_->protocol = protocol; }

  int64_t busy_after_millis() const { return busy_after_millis_; }
  const int64_t& memory_limit() const { return memory_limit_; }
  bool has_deprecated_api() const { return has_deprecated_api_; }

 private:
  void add_settings();
  void begin(Run& run);
  void end();
  void reply_with_failure(const ScriptFailure& failure);
  std::string_view watch();
  std::string_view run_command();
  Status admit_other(Call& call) const;
  Status admit_command(Call& call);
  Status admit_slot(Slot slot);
  std::string_view whole_reply();
  void discard_reply();

  Parts parts_;
  /// What new interpreters tell. Until `redis-version` first says otherwise, no script pays for checking
  /// theirs.
  const RedisVersion usual_version_ = RedisVersion::compatible();
  bool has_shown_other_version_ = false;
  int64_t busy_after_millis_ = 5000;
  int64_t memory_limit_ = int64_t{2} << 30;
  bool has_deprecated_api_ = true;
  bool allows_any_command_ = false;
  /// Runs the scripts' commands. Made for the first script.
  std::optional<Client> client_;
  Run* current_ = nullptr;
  Words words_;
  /// A reply that came in several pieces.
  std::string joined_reply_;
  Listener<Status(Call&)> busy_gate_;
  Ticks serve_others_at_ = 0;
};

/// Reads the `[ASYNC|SYNC]` of SCRIPT FLUSH and FUNCTION FLUSH: whether to free on another thread.
Result<bool> is_lazy_flush(const Call& call, ErrorText problem);

/// The row of EVAL, FCALL or one of their variants. Gates judge it by `flags_of`, which knows the script.
constexpr Command script_command(std::string_view name, Handler run, uint32_t (*flags_of)(Call&),
                                 std::string_view syntax, std::string_view summary) {
  const bool read_only = name.ends_with("_ro");
  return {
      .name = name,
      .run = run,
      .arity = -3,
      .flags = kNoScript | kStale | kSkipMonitor | kNoMandatoryKeys | (read_only ? kReadOnly : kMayReplicate),
      .keys = {keys_counted_at(2, read_only ? kRo | kAccess : kRw | kAccess | kUpdate)},
      .flags_of = flags_of,
      .syntax = syntax,
      .summary = summary};
}

inline constexpr std::string_view kOnOneShard = "request_policy:all_shards response_policy:one_succeeded";

}  // namespace dunlin::scripting
