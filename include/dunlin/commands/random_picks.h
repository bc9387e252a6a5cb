#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

#include "dunlin/base/random.h"
#include "dunlin/engine/call.h"

namespace dunlin {

/// The `count [keyword]` that follows the key of SRANDMEMBER and its like.
class RandomPicks {
 public:
  /// `keyword` asks for each pick's value as well; empty if the command has none.
  static Result<RandomPicks> parse(const Call& call, std::string_view keyword);

  /// Replies with picks from `collection`, which has sample() and draw(), or is null for a missing key.
  /// `write` takes a Reply and the arguments of their visitors, and writes the value only if with_values().
  template <class Collection, class Write>
  Replied reply(Reply reply, const Collection* collection, Write write) const {
    if (!collection || count_ == 0) return reply.array(0);
    const size_t size = collection->size();
    size_t left = count_ < 0 ? -count_ : std::min<size_t>(count_, size);
    const bool nests = with_values_ && reply.is_resp3();
    reply.array(with_values_ && !nests ? left * 2 : left);
    const auto write_pick = [&](Reply to, auto... parts) {
      if (nests) to.array(2);
      write(to, parts...);
    };
    if (left > size) {
      Choices choices(reply);
      collection->sample(size, thread_random(), [&](auto... parts) { write_pick(choices.add(), parts...); });
      return std::move(choices).reply_draws(left);
    }
    const auto reply_pick = [&](auto... parts) {
      write_pick(reply, parts...);
      return --left > 0 && !reply.overflowed();
    };
    if (count_ < 0) {
      collection->draw(thread_random(), reply_pick);
    } else {
      collection->sample(left, thread_random(), reply_pick);
    }
    return {};
  }

  size_t count() const { return count_ < 0 ? -count_ : count_; }
  bool with_values() const { return with_values_; }

 private:
  /// Every possible pick, encoded. The request alone sets the number of draws, so they are made from this
  /// copy while the reply is sent: neither the command's time nor its memory depends on that number.
  class Choices {
   public:
    explicit Choices(Reply reply) : reply_(reply) {}

    /// Where to write one more.
    Reply add();
    Replied reply_draws(size_t count) &&;

   private:
    Reply reply_;
    OutputBuffer encoded_;
    std::vector<size_t> starts_;
  };

  RandomPicks(int64_t count, bool with_values) : count_(count), with_values_(with_values) {}

  /// Negative if picks may repeat.
  int64_t count_;
  bool with_values_;
};

}  // namespace dunlin
