#include "dunlin/membership/failure_detector.h"

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"

namespace dunlin::cluster {
namespace {

/// These two count node timeouts.
constexpr int64_t kReportLifetime = 2;
constexpr int64_t kTimeForFailover = 2;
constexpr int64_t kStartDelayMillis = 2000;
constexpr int64_t kShortestRejoinMillis = 500;
constexpr int64_t kLongestRejoinMillis = 5000;

}  // namespace

void FailureDetector::check_silence(Node& node) {
  // Any message is a sign of life, since an answer can be stuck behind much published data.
  if (node.health != Health::kUp || node.ping_sent == 0 ||
      context_.since(std::max(node.ping_sent, node.heard)) <= context_.node_timeout())
    return;
  log::verbose("Node {} does not answer", node.label());
  context_.topology.set_health(node, Health::kSuspected);
  declare_if_agreed(node);
}

void FailureDetector::hear_answer(Node& node) {
  node.pong_received = context_.now;
  node.ping_sent = 0;
  if (node.health == Health::kFailed) {
    if (node.votes() && context_.since(node.failed) <= kTimeForFailover * context_.node_timeout()) return;
    log::notice("Node {} is back", node.label());
  }
  context_.topology.set_health(node, Health::kUp);
}

void FailureDetector::hear_report(Node& node, const Node& reporter, bool is_failing) {
  if (!reporter.is_primary() || (!is_failing && node.reports.empty())) return;
  const bool had_reported =
      std::erase_if(node.reports, [&](const auto& each) { return each.reporter == &reporter; }) > 0;
  if (!is_failing) return;
  node.reports.push_back({&reporter, context_.now});
  if (!had_reported)
    log::verbose("Node {} {} {} {}", reporter.label(), log_phrase::kReportedNode, node.label(),
                 log_phrase::kAsUnreachable);
  declare_if_agreed(node);
}

void FailureDetector::hear_failure(Node& node, const Node& declarer) {
  if (node.health == Health::kFailed || context_.topology.is_myself(node)) return;
  log::notice("Node {} has failed, says node {}", node.label(), declarer.label());
  mark_failed(node);
}

size_t FailureDetector::count_reports(Node& node) const {
  drop_old_reports(node);
  return node.reports.size();
}

void FailureDetector::drop_old_reports(Node& node) const {
  std::erase_if(node.reports, [&](const Node::FailureReport& report) {
    return context_.since(report.time) > kReportLifetime * context_.node_timeout();
  });
}

void FailureDetector::declare_if_agreed(Node& node) {
  if (node.health != Health::kSuspected) return;
  drop_old_reports(node);
  const size_t others = std::ranges::count_if(node.reports, &Node::votes, &Node::FailureReport::reporter);
  if (others + (context_.myself().votes() ? 1 : 0) < context_.topology.quorum()) return;
  log::notice("Node {} has failed: a majority of the primaries cannot reach it", node.label());
  mark_failed(node);
  Message message = links_.compose(MessageType::kFail);
  message.body = Failure{node.id};
  links_.send_to(context_.topology.peers(), message);
}

void FailureDetector::mark_failed(Node& node) {
  context_.topology.set_health(node, Health::kFailed);
  node.failed = context_.now;
}

void FailureDetector::update_cluster_state() {
  if (!started_) started_ = context_.now;
  const Topology& topology = context_.topology;
  size_t served_slots = 0;
  size_t reachable_voters = 0;
  for (const Node* node : topology.nodes()) {
    if (node->health != Health::kFailed) served_slots += node->slot_count;
    if (node->health == Health::kUp && node->votes()) ++reachable_voters;
  }
  const bool has_majority = reachable_voters >= topology.quorum();
  if (!has_majority && topology.voter_count() > 0) last_in_minority_ = context_.now;
  const bool is_up = has_majority && (served_slots == kSlotCount || !context_.policy.requires_full_coverage);
  if (is_up == context_.is_up) return;

  const int64_t rejoin_delay =
      std::clamp(context_.node_timeout(), kShortestRejoinMillis, kLongestRejoinMillis);
  if (is_up && context_.myself().is_primary() &&
      (std::abs(context_.since(*started_)) < kStartDelayMillis ||
       std::abs(context_.since(last_in_minority_)) < rejoin_delay))
    return;
  context_.is_up = is_up;
  if (is_up) {
    log::notice("The cluster is up");
  } else {
    log::warning("The cluster is down: {}", has_majority ? "some slots have no working primary"
                                                         : "no majority of the primaries is in reach");
  }
}

}  // namespace dunlin::cluster
