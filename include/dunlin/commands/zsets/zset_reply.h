#pragma once

#include "dunlin/resp/reply.h"

namespace dunlin {

/// An array of a sorted set's members: it writes the header, and is then called with each member.
class ScoredReply {
 public:
  enum class Shape : uint8_t { kMembers, kFlatPairs, kNestedPairs };

  ScoredReply(Reply reply, size_t count, Shape shape) : reply_(reply), shape_(shape) {
    reply.array(shape == Shape::kFlatPairs ? count * 2 : count);
  }
  /// The usual shapes: with scores, RESP2 has flat pairs and RESP3 nested ones.
  ScoredReply(Reply reply, size_t count, bool with_scores)
      : ScoredReply(reply, count, with_scores ? pairs_in(reply) : Shape::kMembers) {}

  static Shape pairs_in(Reply reply) { return reply.is_resp3() ? Shape::kNestedPairs : Shape::kFlatPairs; }

  void operator()(Element member, double score) const {
    Reply reply = reply_;
    if (shape_ == Shape::kNestedPairs) reply.array(2);
    reply.bulk(member);
    if (shape_ != Shape::kMembers) reply.real(score);
  }

 private:
  Reply reply_;
  Shape shape_;
};

}  // namespace dunlin
