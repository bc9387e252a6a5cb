#pragma once

#include <memory>

#include "dunlin/admin/config_commands.h"

namespace dunlin {

/// DEBUG, which runs the DebugActions that features add to the engine.
class DebugCommand {
 public:
  explicit DebugCommand(Engine& engine);

 private:
  Status run(Call& call) const;

  Exposure exposure_ = Exposure::kNo;
  /// A DictResizeHold, or null.
  std::shared_ptr<void> resize_hold_;
};

}  // namespace dunlin
