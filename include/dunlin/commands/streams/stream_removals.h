#pragma once

#include <map>
#include <vector>

#include "dunlin/commands/streams/stream_keys.h"
#include "dunlin/engine/options.h"

namespace dunlin {

/// What the deletion of an entry does about the groups that still want it.
enum class ReferenceRule : uint8_t {
  /// KEEPREF: it stays pending for them.
  kKeep,
  /// DELREF: it counts as acknowledged by all.
  kDelete,
  /// ACKED: it is not deleted.
  kRespect,
};

/// Takes one of those three words, unless one came before.
void take_reference_rule(Options& options, std::optional<ReferenceRule>& rule);

/// Acknowledges and deletes entries of the stream at 1, and words that as XACK and XDEL, which any Redis
/// replays.
class StreamRemovals {
 public:
  StreamRemovals(Call& call, Stream& stream) : call_(call), stream_(stream) {}

  /// False if `id` was not pending there.
  bool acknowledge(std::string_view group, StreamId id);
  void acknowledge_everywhere(StreamId id);
  /// False if there was no such entry.
  bool erase(StreamId id);

  size_t erased_count() const { return erased_.size(); }
  /// Counts the acknowledgements as changes, and names all effects. Events are left to the caller.
  void propagate() const;

 private:
  void propagate_ids(std::vector<Element> words, std::span<const StreamId> ids) const;

  Call& call_;
  Stream& stream_;
  /// By the names of their groups.
  std::map<std::string_view, std::vector<StreamId>> acknowledged_;
  std::vector<StreamId> erased_;
};

}  // namespace dunlin
