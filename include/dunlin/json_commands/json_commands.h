#pragma once

#include <memory>

#include "dunlin/engine/parts.h"

namespace dunlin {

namespace json {
class Workspace;
}

/// The JSON.* commands.
class JsonCommands {
 public:
  using Parts = Uses<CommandTable, Modules>;
  explicit JsonCommands(const Parts& parts);
  ~JsonCommands();

 private:
  std::unique_ptr<json::Workspace> workspace_;
};

}  // namespace dunlin
