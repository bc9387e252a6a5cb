#include "dunlin/membership/elections.h"

#include <algorithm>
#include <cassert>

#include "dunlin/base/log.h"

namespace dunlin::cluster {
namespace {

/// A candidate waits this long for the news of the failure to spread, and up to as long again at random.
constexpr int64_t kStandingDelayMillis = 500;
constexpr int64_t kDelayPerRankMillis = 1000;
constexpr int64_t kShortestVotingMillis = 2000;
constexpr int64_t kManualFailoverMillis = 5000;
/// The pause outlasts the replica's attempt, so that the news of a late win still arrives in it.
constexpr int64_t kPauseMarginMillis = 1000;

}  // namespace

Elections::Elections(Context& context, Links& links, Gossip& gossip, Claims& claims)
    : context_(context), links_(links), gossip_(gossip), claims_(claims) {
  listeners_.add(claims.role_changed, [this] { reset(); });
}

void Elections::tick() {
  if (awaits_offset() && !manual_->final_offset) ask_for_pause();
  if (!pause_) return;
  Node* replica = context_.topology.find(pause_->replica);
  if (replica && context_.now <= pause_->deadline) {
    gossip_.ping(*replica);
    return;
  }
  log::warning("The replica did not take over in time, so writes go on");
  end_pause();
}

void Elections::advance() {
  if (manual_ && context_.now > manual_->deadline) {
    log::warning("The manual failover has timed out");
    reset();
  }
  if (awaits_offset() && manual_->final_offset) {
    const ReplicationProgress progress = context_.host.progress();
    manual_->may_stand = progress.is_linked && progress.offset >= *manual_->final_offset;
  }
  const Node* primary = context_.myself().primary;
  if (!primary || !should_stand(*primary)) return;

  if (!candidacy_ || context_.since(candidacy_->starts) > 2 * voting_millis()) plan_candidacy();
  Candidacy& candidacy = *candidacy_;
  if (!candidacy.epoch) {
    if (const size_t now_rank = manual_ ? 0 : rank(); now_rank > candidacy.rank)
      candidacy.starts +=
          static_cast<int64_t>(now_rank - std::exchange(candidacy.rank, now_rank)) * kDelayPerRankMillis;
    if (context_.now >= candidacy.starts) ask_for_votes();
  } else if (context_.since(candidacy.starts) <= voting_millis() && has_majority()) {
    claims_.take_over(*candidacy.epoch);
  }
}

bool Elections::should_stand(const Node& primary) {
  if (!primary.votes()) return false;
  if (manual_ && manual_->may_stand) return true;
  if ((primary.health != Health::kFailed && !primary.has_abdicated) || context_.policy.never_fails_over)
    return false;
  const bool is_recent = has_recent_data();
  if (!std::exchange(has_warned_of_old_data_, !is_recent) && !is_recent) {
    log::warning(
        "The primary has failed, but this replica's data is too old to take over by itself. See "
        "'cluster-replica-validity-factor' and CLUSTER FAILOVER FORCE.");
  }
  return is_recent;
}

bool Elections::has_recent_data() const {
  if (context_.policy.validity_factor == 0) return true;
  const ReplicationProgress progress = context_.host.progress();
  // One more node timeout has passed in finding out that the primary failed.
  const __int128_t allowed =
      __int128_t{context_.node_timeout()} * (context_.policy.validity_factor + 1) + progress.ping_millis;
  return progress.current_at && context_.since(*progress.current_at) <= allowed;
}

// A primary that has abdicated no longer votes. A majority of the others still shares a voter with any
// majority of all.
bool Elections::has_majority() const {
  const Node* primary = context_.myself().primary;
  const bool has_abdicated = primary && primary->votes() && primary->has_abdicated;
  const size_t voters = context_.topology.voter_count() - (has_abdicated ? 1 : 0);
  return voters == 0 || candidacy_->voters.size() > voters / 2;
}

int64_t Elections::voting_millis() const {
  return std::max(2 * context_.node_timeout(), kShortestVotingMillis);
}

size_t Elections::rank() const {
  const Node& myself = context_.myself();
  const uint64_t offset = context_.host.progress().offset;
  return std::ranges::count_if(myself.primary->replicas, [&](const Node* other) {
    return other != &myself && !other->never_fails_over && other->offset > offset;
  });
}

void Elections::plan_candidacy() {
  if (manual_) {  // the operator has chosen, also if the primary has failed since
    candidacy_ = {.starts = context_.now, .rank = 0};
    return;
  }
  const size_t behind = rank();
  const int64_t delay = kStandingDelayMillis +
                        static_cast<int64_t>(context_.random.below(kStandingDelayMillis)) +
                        static_cast<int64_t>(behind) * kDelayPerRankMillis;
  candidacy_ = {.starts = context_.now + delay, .rank = behind};
  log::notice("Standing for election in {} ms; {} other replicas have more data", delay, behind);
  gossip_.announce_to(context_.myself().primary->replicas);  // so that they can rank themselves
}

void Elections::ask_for_votes() {
  Topology& topology = context_.topology;
  topology.advance_to(topology.current_epoch() + 1);
  candidacy_->epoch = topology.current_epoch();
  log::notice("Asking for votes in epoch {}", topology.current_epoch());
  Message request = links_.compose(MessageType::kVoteRequest);
  request.is_forced = manual_ || context_.myself().primary->has_abdicated;
  links_.send_to(topology.peers(), request);
}

void Elections::hear_answer(LinkId link, const Message& message) {
  if (!awaits_offset() || link != manual_->link) return;
  if (manual_->earlier_answers > 0) {
    --manual_->earlier_answers;
  } else if (message.is_paused) {
    manual_->final_offset = message.offset;
  }
}

void Elections::hear_header(const Message& message) {
  // Another shard's replica has won this epoch or a later one, so no majority is left to wait for.
  const bool is_overtaken =
      candidacy_ && candidacy_->epoch && !message.primary && message.config_epoch >= *candidacy_->epoch;
  if (is_overtaken && !has_majority()) candidacy_.reset();
}

void Elections::hear_request(Node& sender, const Message& message) {
  if (!context_.myself().votes()) return;
  if (const std::string_view reason = reason_to_refuse(sender, message); !reason.empty()) {
    log::notice("No vote for node {} in epoch {}: {}", sender.label(), message.current_epoch, reason);
    return;
  }
  log::notice("Voting for node {} in epoch {}", sender.label(), message.current_epoch);
  context_.topology.note_vote(message.current_epoch);
  sender.primary->voted = context_.now;
  links_.send(sender.outbound, links_.compose(MessageType::kVote));
}

/// Empty if there is none.
std::string_view Elections::reason_to_refuse(const Node& candidate, const Message& request) const {
  const Topology& topology = context_.topology;
  if (request.current_epoch < topology.current_epoch()) return "that epoch is over";
  if (request.current_epoch <= topology.vote_epoch()) return "this node has voted in it";
  if (!candidate.primary) return "it is not known as a replica";
  if (!request.is_forced && candidate.primary->health != Health::kFailed) return "its primary has not failed";
  // Not needed for safety. It gives a winner time to tell the other replicas.
  if (!request.is_forced && context_.since(candidate.primary->voted) < 2 * context_.node_timeout())
    return "a replica of its primary has just had a vote";
  for (const Slot slot : request.slots) {
    const Node* owner = topology.owner(slot);
    if (owner && owner->config_epoch > request.config_epoch) return "its slots have a later claim";
  }
  return {};
}

void Elections::hear_vote(const Node& sender, const Message& message) {
  if (candidacy_ && candidacy_->epoch == message.current_epoch && sender.votes())
    candidacy_->voters.insert(sender.id);
}

void Elections::start_manual_failover(bool is_forced) {
  assert(context_.myself().primary);
  reset();
  log::notice("Starting a {} failover", is_forced ? "forced" : "manual");
  manual_ = {.deadline = context_.now + kManualFailoverMillis, .may_stand = is_forced};
  if (!is_forced) ask_for_pause();
}

/// Asks once on each link, since a request may have gone down with an earlier one.
void Elections::ask_for_pause() {
  Node* primary = context_.myself().primary;
  if (!primary || primary->outbound == kNoLink) return;
  if (std::exchange(manual_->link, primary->outbound) != primary->outbound) {
    manual_->earlier_answers = primary->unanswered_pings;
    links_.send(primary->outbound, links_.compose(MessageType::kFailoverStart));
  }
  gossip_.ping(*primary);
}

void Elections::hear_failover_start(Node& sender) {
  if (sender.primary != &context_.myself() || !context_.host.pause_writes()) return;
  log::notice("Pausing writes for the manual failover of node {}", sender.label());
  pause_ = {.deadline = context_.now + kManualFailoverMillis + kPauseMarginMillis, .replica = sender.id};
  context_.is_paused = true;
  gossip_.ping(sender);
}

void Elections::end_pause() {
  pause_.reset();
  if (std::exchange(context_.is_paused, false)) context_.host.resume_writes();
}

void Elections::reset() {
  candidacy_.reset();
  manual_.reset();
  end_pause();
}

}  // namespace dunlin::cluster
