#pragma once

#include <cassert>
#include <list>
#include <memory>

#include "dunlin/base/string_map.h"
#include "dunlin/scripting/script_runner.h"

namespace dunlin::scripting {

/// The scripts of EVAL and SCRIPT LOAD by their SHA-1, with their interpreter.
class ScriptCache {
 public:
  /// Scripts that only EVAL has brought; the least recently used makes room for the next.
  static constexpr size_t kMaxPassingScripts = 500;

  struct Cached {
    LuaFunction code;
    unsigned flags;
    std::string source;
    bool is_kept = false;
    /// Only for a passing script.
    std::optional<std::list<std::string_view>::iterator> place_in_line;
  };
  using Entry = StringMap<Cached>::value_type;

  ScriptCache(ScriptRunner& runner, uint64_t& evictions) : runner_(runner), evictions_(evictions) {}

  /// `sha1` may be in any letter case. Null if there is no such script.
  Entry* find(std::string_view sha1);
  /// Compiles `source` unless it is here already. Then call keep() or note_use().
  Result<Entry*> add(std::string_view source);
  void keep(Entry& entry);
  void note_use(Entry& entry);

  /// Requires a script.
  Interpreter& interpreter() {
    assert(interpreter_);
    return *interpreter_;
  }

  size_t size() const { return scripts_.size(); }
  size_t lua_memory() const { return interpreter_ ? interpreter_->memory() : 0; }
  size_t own_memory() const;

 private:
  void evict_oldest();

  ScriptRunner& runner_;
  uint64_t& evictions_;
  std::unique_ptr<Interpreter> interpreter_;
  StringMap<Cached> scripts_;
  /// Keys of `scripts_`, the least recently used first.
  std::list<std::string_view> line_;
  /// The size of their sources, and of all sources.
  size_t passing_bytes_ = 0;
  size_t source_bytes_ = 0;
};

}  // namespace dunlin::scripting
