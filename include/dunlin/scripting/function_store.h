#pragma once

#include <cassert>
#include <map>
#include <memory>
#include <string>

#include "dunlin/base/string_map.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/function_libraries.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/scripting/library_compiler.h"

namespace dunlin::scripting {

/// The loaded libraries. A change either happens whole or not at all.
class FunctionStore final : public FunctionLibraries {
 public:
  using Parts = Uses<CallStack, Keyspace, ServerState>;

  using Libraries = std::map<std::string, Library, std::less<>>;

  FunctionStore(const Parts& parts, ScriptRunner& runner) : parts_(parts), runner_(runner) {}

  std::vector<std::string_view> sources() const override;
  Status restore(std::span<const std::string> sources, Policy policy) override;

  /// Returns the library's name.
  Result<std::string> load(std::string_view source, bool replace);
  bool remove(std::string_view library);
  void clear(bool lazily);

  /// By name in any letter case; null if there is none.
  const Function* find(std::string_view name) const;
  /// Requires a function.
  Interpreter& interpreter() const {
    assert(contents_->compiler);
    return contents_->compiler->interpreter();
  }

  const Libraries& libraries() const { return contents_->libraries; }
  size_t function_count() const { return contents_->functions.size(); }
  size_t lua_memory() const { return contents_->compiler ? interpreter().memory() : 0; }
  size_t own_memory() const { return contents_->bytes; }

 private:
  struct Registered {
    const Function* function;
    const Library* library;
  };
  struct Contents {
    /// Made for the first library.
    std::unique_ptr<LibraryCompiler> compiler;
    Libraries libraries;
    /// By name in lower case.
    StringMap<Registered> functions;
    size_t bytes = 0;
  };

  Result<Library> compile(std::string_view source, const LibraryHeader& header);
  Status check_function_names(const Libraries& added, Policy policy) const;
  Status install(Libraries added, Policy policy);

  Parts parts_;
  ScriptRunner& runner_;
  std::shared_ptr<Contents> contents_ = std::make_shared<Contents>();
};

}  // namespace dunlin::scripting
