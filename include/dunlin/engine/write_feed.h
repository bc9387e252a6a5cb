#pragma once

#include <array>
#include <span>
#include <string_view>

#include "dunlin/base/element.h"
#include "dunlin/base/signal.h"
#include "dunlin/engine/request.h"
#include "dunlin/resp/output_buffer.h"

namespace dunlin {

/// Turns the effects of calls into the command stream that the AOF and replicas get.
///
/// An effect is a command that gives the same result whenever it is replayed. The effects of one request
/// gather until flush(), and go out inside MULTI and EXEC if there are several.
class WriteFeed {
 public:
  enum Target : unsigned { kToLog = 1U << 0, kToReplicas = 1U << 1, kToAll = kToLog | kToReplicas };
  /// For an effect that belongs to no database.
  static constexpr int kAnyDatabase = -1;

  /// Gets RESP bytes; a unit may come in several pieces, one after the other.
  using Stream = Signal<void(std::string_view bytes)>;
  Stream& stream(Target target) { return channel(target).stream; }
  /// Makes the next effect start with a SELECT, for a reader that begins here.
  void restart(Target target) { channel(target).selected = kAnyDatabase; }
  /// The database that the stream has selected, or kAnyDatabase.
  int selected(Target target) { return channel(target).selected; }

  bool active() const { return channels_[0].stream.has_listeners() || channels_[1].stream.has_listeners(); }

  /// Words that are among `shareable` are not copied.
  void add(int database, Args words, const LongArguments* shareable = nullptr);
  void add(int database, std::span<const Element> words, const LongArguments* shareable = nullptr);
  void flush(bool as_one = true) {
    if (pending_) flush_pending(as_one);
  }

  /// Who gets the effects that are added from now on.
  unsigned targets = kToAll;

 private:
  struct Channel {
    Stream stream;
    OutputBuffer bytes;
    size_t effects = 0;
    int selected = kAnyDatabase;
  };

  Channel& channel(Target target) { return channels_[target == kToLog ? 0 : 1]; }
  template <class Words>
  void encode(int database, Words words, const LongArguments* shareable);
  void flush_pending(bool as_one);

  std::array<Channel, 2> channels_;
  bool pending_ = false;
};

}  // namespace dunlin
