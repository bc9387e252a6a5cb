#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "dunlin/base/function_ref.h"
#include "dunlin/base/result.h"

struct lua_State;
struct lua_Debug;  // NOLINT(readability-identifier-naming): Lua's name

namespace dunlin::scripting {

inline constexpr std::string_view kOutOfLuaMemory =
    "ERR Script needs more memory than lua-memory-limit allows";

/// Keeps a Lua function alive. It must not outlive its Interpreter.
class LuaFunction {
 public:
  /// Takes the function off the top of the stack.
  explicit LuaFunction(lua_State* lua);

  void push() const;

 private:
  struct Release {
    int reference;
    void operator()(lua_State* lua) const;
  };
  std::unique_ptr<lua_State, Release> lua_;
};

struct ScriptFailure {
  /// Starts with its code.
  std::string message;
  /// "@user_script:3"; empty if unknown.
  std::string place;
  /// It is a command's error, which the statistics have already.
  bool is_counted = false;
};

/// A sandboxed Lua state with bounded memory.
///
/// The bound holds only inside compile() and call(), which catch Lua's errors. Elsewhere nothing can raise
/// one, so the state may be used freely as long as no Lua code or metamethod runs.
class Interpreter {
 public:
  /// Asked every so many instructions. It returns an error to end the script with, or nothing.
  using Watchdog = FunctionRef<std::string_view()>;
  /// Asked before each line, and answers as a Watchdog does.
  using Tracer = FunctionRef<std::string_view(lua_State* thread, lua_Debug* frame)>;

  /// Lives while a coroutine runs. Each has a hook and a count of instructions of its own.
  class Resumption {
   public:
    explicit Resumption(lua_State* thread);
    Resumption(const Resumption&) = delete;
    Resumption& operator=(const Resumption&) = delete;
    ~Resumption();

   private:
    Interpreter& interpreter_;
    lua_State* resumer_;
  };

  /// Lifts the memory limit during a script, or puts it back, for as long as it lives. No error may pass it.
  class LimitScope {
   public:
    enum Kind { kLifted, kEnforced };

    LimitScope(lua_State* thread, Kind kind);
    LimitScope(const LimitScope&) = delete;
    LimitScope& operator=(const LimitScope&) = delete;
    ~LimitScope() { interpreter_.refuse_above_ = outer_limit_; }

   private:
    Interpreter& interpreter_;
    size_t outer_limit_;
  };

  /// `memory_limit` is read at each call; 0 means none.
  explicit Interpreter(const int64_t& memory_limit);
  Interpreter(const Interpreter&) = delete;
  Interpreter& operator=(const Interpreter&) = delete;
  ~Interpreter();

  static Interpreter& of(lua_State* thread);
  lua_State* state() const { return lua_; }

  /// Takes the value off the top of the stack.
  void set_global(const char* name);
  /// These copy all globals to a new table under `key` in the registry, and replace them with such a table's
  /// fields.
  void save_globals(const char* key);
  void load_globals(const char* key);
  /// Whatever environment the script has given `thread`.
  static void push_global(lua_State* thread, std::string_view name);

  /// The error is Lua's own text.
  Result<LuaFunction> compile(std::string_view source, const char* chunk_name);
  /// Calls the function that stands below its arguments, and leaves its first result on top.
  std::optional<ScriptFailure> call(int argument_count, Watchdog watchdog);
  std::optional<ScriptFailure> call_traced(int argument_count, Watchdog watchdog, Tracer tracer);
  /// After call(): empties the stack, undoes the script's changes to settings, and frees much garbage.
  void finish(const LuaFunction& function);

  size_t memory() const { return memory_; }
  /// The most that a buffer outside Lua, such as a reply, may take.
  size_t buffer_limit() const { return memory_limit_ > 0 ? memory_limit_ : SIZE_MAX; }
  /// An empty text for a library function to build its result in. The next caller gets the same one.
  std::string& scratch() {
    scratch_.clear();
    return scratch_;
  }
  /// Half, since the text then has to fit into the heap too.
  size_t scratch_limit() const { return buffer_limit() / 2; }
  [[noreturn]] static void raise_out_of_memory(lua_State* thread);

  /// For library functions that change something which outlasts the script.
  void note_changed_settings() { has_changed_settings_ = true; }
  /// Whether the watchdog has ended the script, which is now unwinding.
  bool is_aborting() const { return !abort_reason_.empty(); }
  uint64_t& random_state() { return random_state_; }

 private:
  static void* reallocate_for_lua(void* self, void* block, size_t old_size, size_t size);
  static void on_instructions(lua_State* thread, lua_Debug* event);
  static int note_error_place(lua_State* thread);

  void note_place(lua_State* thread, int first_level);
  [[noreturn]] void raise_abort(lua_State* thread);
  void set_hook(lua_State* thread, int instructions) const;
  ScriptFailure describe_failure(int status);
  void plan_collection(size_t live_bytes);
  void collect_if_grown();
  void restore_settings();

  const int64_t& memory_limit_;
  size_t memory_ = 0;
  size_t refuse_above_ = SIZE_MAX;
  size_t collect_above_ = SIZE_MAX;
  /// After the last full collection between scripts.
  size_t settled_memory_ = 0;
  const Watchdog* watchdog_ = nullptr;
  const Tracer* tracer_ = nullptr;
  std::string_view abort_reason_;
  std::string error_place_;
  std::string scratch_;
  unsigned resumptions_ = 0;
  bool has_changed_settings_ = false;
  uint64_t random_state_ = 0;
  lua_State* lua_;
  /// The main thread, or the innermost coroutine.
  lua_State* running_ = lua_;
};

}  // namespace dunlin::scripting
