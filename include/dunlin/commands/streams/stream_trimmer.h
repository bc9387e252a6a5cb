#pragma once

#include "dunlin/commands/streams/stream_removals.h"

namespace dunlin {

/// The trim that XADD or XTRIM asks for: `<MAXLEN|MINID> [=|~] threshold [LIMIT count]` and a ReferenceRule,
/// in any order.
class StreamTrimmer {
 public:
  Status take(Options& options);
  /// Call when all options are taken.
  Status finish(const Call& call, bool required);

  /// Returns how many entries it removed.
  size_t apply(Call& call, Stream& stream);
  /// After apply(): passes on `command key`, an exact trim that does not depend on the sizes of nodes, and
  /// `rest`. What such a trim cannot say follows as effects of its own.
  void propagate(Call& call, std::string_view command, const Stream& stream,
                 std::span<const Element> rest) const;

 private:
  Status take_threshold(Options& options, bool by_length);
  std::vector<StreamId> choose_entries(const Stream& stream, size_t& leading) const;

  StreamTrim rule_;
  std::optional<ReferenceRule> references_;
  std::optional<int64_t> limit_;
  bool given_ = false;
  /// Only if groups had a say.
  std::optional<StreamRemovals> removals_;
};

}  // namespace dunlin
