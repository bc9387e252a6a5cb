#pragma once

#include <optional>
#include <set>

#include "dunlin/membership/claims.h"

namespace dunlin::cluster {

/// How a replica takes its primary's place, and how primaries vote on that.
///
/// A candidate opens a new epoch and asks all primaries. Each votes once in an epoch, and has that on disk
/// before it says so. Two majorities share a voter, so no two candidates win one epoch. Nobody votes for a
/// candidate whose slots have a later claim, so a winner never undoes a failover that a majority knows of.
///
/// In a manual failover the primary first pauses its writes and tells its final offset, and the replica
/// stands only once it has come that far. So no write is lost. No message names the attempt that it belongs
/// to, and a late one may tell the offset of a pause that has ended. So the replica sends a ping behind its
/// request, on the same link, and believes only the answers from that one on.
class Elections {
 public:
  Elections(Context& context, Links& links, Gossip& gossip, Claims& claims);

  void tick();
  /// Takes the next step of a candidacy, if one is due.
  void advance();

  void hear_header(const Message& message);
  /// A pong on a link that this node opened.
  void hear_answer(LinkId link, const Message& message);
  void hear_request(Node& sender, const Message& message);
  void hear_vote(const Node& sender, const Message& message);
  void hear_failover_start(Node& sender);

  /// Requires a replica whose primary is known. If `is_forced`, that is not waited for.
  void start_manual_failover(bool is_forced);
  /// Ends a candidacy, and a manual failover on either side.
  void reset();
  /// Whether advance() depends on how far replication is.
  bool awaits_offset() const { return manual_ && !manual_->may_stand; }

 private:
  struct Candidacy {
    UnixMillis starts;
    /// How many other replicas have more data.
    size_t rank;
    /// Set once the votes have been asked for.
    std::optional<Epoch> epoch;
    std::set<NodeId> voters;
  };
  struct ManualFailover {
    UnixMillis deadline;
    std::optional<uint64_t> final_offset;
    bool may_stand;
    /// Where the pause was asked for, and how many earlier pings were still to be answered there.
    LinkId link = kNoLink;
    uint32_t earlier_answers = 0;
  };
  struct Pause {
    UnixMillis deadline;
    NodeId replica;
  };

  bool should_stand(const Node& primary);
  bool has_recent_data() const;
  bool has_majority() const;
  int64_t voting_millis() const;
  size_t rank() const;
  void plan_candidacy();
  void ask_for_votes();
  std::string_view reason_to_refuse(const Node& candidate, const Message& request) const;
  void ask_for_pause();
  void end_pause();

  Context& context_;
  Links& links_;
  Gossip& gossip_;
  Claims& claims_;
  std::optional<Candidacy> candidacy_;
  std::optional<ManualFailover> manual_;
  std::optional<Pause> pause_;
  bool has_warned_of_old_data_ = false;
  Listeners listeners_;
};

}  // namespace dunlin::cluster
