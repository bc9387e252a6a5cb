#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>

#include "dunlin/base/random.h"
#include "dunlin/engine/call.h"

namespace dunlin {

/// The `count [keyword]` that follows the key of SRANDMEMBER and its like.
class RandomPicks {
 public:
  /// `keyword` asks for each pick's value as well; empty if the command has none.
  static Result<RandomPicks> parse(const Call& call, std::string_view keyword);

  /// Replies with picks from `collection`, which has sample() and draw(), or is null for a missing key.
  /// `write` takes the arguments of their visitors, and writes the value only if with_values().
  template <class Collection, class Write>
  Replied reply(Reply reply, const Collection* collection, Write write) const {
    if (!collection || count_ == 0) return reply.array(0);
    size_t left = count_ < 0 ? -count_ : std::min<size_t>(count_, collection->size());
    const bool nests = with_values_ && reply.is_resp3();
    reply.array(with_values_ && !nests ? left * 2 : left);
    const auto write_pick = [&](auto... parts) {
      if (nests) reply.array(2);
      write(parts...);
      return --left > 0 && !reply.overflowed();
    };
    if (count_ < 0) {
      collection->draw(thread_random(), write_pick);
    } else {
      collection->sample(left, thread_random(), write_pick);
    }
    return {};
  }

  bool with_values() const { return with_values_; }

 private:
  RandomPicks(int64_t count, bool with_values) : count_(count), with_values_(with_values) {}

  /// Negative if picks may repeat.
  int64_t count_;
  bool with_values_;
};

}  // namespace dunlin
