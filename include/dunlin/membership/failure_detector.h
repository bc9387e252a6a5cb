#pragma once

#include "dunlin/membership/links.h"

namespace dunlin::cluster {

/// Decides which nodes have failed, and whether the cluster is up.
///
/// A node that leaves a ping unanswered for the node timeout is suspected, and gossip spreads that. Whoever
/// suspects it, and has fresh reports from a majority of the primaries, declares it failed to all. That is no
/// agreement, and needs to be none: it only starts an election, which is safe by itself.
class FailureDetector {
 public:
  FailureDetector(Context& context, Links& links) : context_(context), links_(links) {}

  void check_silence(Node& node);
  void hear_answer(Node& node);
  void hear_report(Node& node, const Node& reporter, bool is_failing);
  void hear_failure(Node& node, const Node& declarer);
  /// Those that are still fresh.
  size_t count_reports(Node& node) const;

  /// Sets Context::is_up. A primary that cannot reach a majority stops serving, since the majority may be
  /// about to replace it; and after that, or a start, it waits a little to hear whether they did.
  void update_cluster_state();

 private:
  void drop_old_reports(Node& node) const;
  void declare_if_agreed(Node& node);
  void mark_failed(Node& node);

  Context& context_;
  Links& links_;
  /// Of the first update, which follows the load: until then a primary hears nothing.
  std::optional<UnixMillis> started_;
  UnixMillis last_in_minority_ = 0;
};

}  // namespace dunlin::cluster
