#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "dunlin/scripting/script_flags.h"
#include "dunlin/scripting/script_runner.h"

namespace dunlin::scripting {

struct Function {
  std::string name;
  std::optional<std::string> description;
  unsigned flags;
  LuaFunction code;
};

struct Library {
  std::string name;
  std::string source;
  /// By name in lower case.
  std::map<std::string, Function> functions;
};

/// The interpreter of all libraries. It turns a source into a Library by running it with no global but a
/// `redis` that can register functions and cannot call commands.
class LibraryCompiler {
 public:
  explicit LibraryCompiler(ScriptRunner& runner);

  /// The Library must not outlive this. A source that `is_timed` may run for half a second.
  Result<Library> compile(std::string_view source, const LibraryHeader& header, bool is_timed);

  Interpreter& interpreter() const { return *interpreter_; }

 private:
  static int register_function(lua_State* lua);
  std::optional<ScriptFailure> run_to_register(const LuaFunction& chunk, bool is_timed);

  std::unique_ptr<Interpreter> interpreter_;
  Library* loading_ = nullptr;
  /// Of its names and descriptions, which are copied out of Lua's heap.
  size_t copied_bytes_ = 0;
};

}  // namespace dunlin::scripting
