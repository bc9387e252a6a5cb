#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"

namespace dunlin {

/// Tells the kernel which process to end first when memory runs out: `oom-score-adj`.
class OomScore {
 public:
  using Parts = Uses<Config, EngineEvents, ServerState>;

  explicit OomScore(const Parts& parts);

  /// In a forked child.
  void enter_child();

 private:
  enum class Mode { kNo, kYes, kRelative, kAbsolute };
  enum class Role { kPrimary, kReplica, kChild };

  Status parse_scores(std::string_view text);
  Role server_role() const;
  Status apply(Role role);
  void apply_or_warn(Role role);

  Parts parts_;
  Mode mode_ = Mode::kNo;
  /// By Role.
  std::array<int, 3> scores_ = {0, 200, 800};
  Role applied_role_ = Role::kPrimary;
  /// The process's own score, while ours replaces it.
  std::optional<int> original_;
  Listener<void()> follow_role_;
  Listeners listeners_;
};

}  // namespace dunlin
