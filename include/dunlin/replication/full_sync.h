#pragma once

#include <map>
#include <optional>

#include "dunlin/base/background.h"
#include "dunlin/base/file_descriptor.h"
#include "dunlin/engine/alarm.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/net/event_loop.h"
#include "dunlin/persistence/storage.h"
#include "dunlin/replication/replicas.h"

namespace dunlin {

/// Gives waiting replicas the data. A forked child writes one RDB for a group of them, to a file or to a
/// pipe, and the loop passes it on step by step through their output buffers.
///
///     "$" size "\r\n" rdb                 from a file
///     "$EOF:" mark "\r\n" rdb mark        from a pipe; the mark is 40 random characters
class FullSync {
 public:
  using Parts = Uses<Alarm, Background, ClientList, EngineEvents, Keyspace, WriteFeed>;

  FullSync(const Parts& parts, Storage& storage, const ReplicationSettings& settings, History& history,
           Replicas& replicas);

  /// Without a loop to watch a pipe, all transfers use a file.
  void attach(EventLoop& loop) { loop_ = &loop; }
  /// Call after adding a waiting replica.
  void wake();

 private:
  struct Pipe {
    FileDescriptor end;
    std::optional<Poller> poller;
    std::string mark;
    bool is_drained = false;
    bool child_succeeded = false;
  };

  bool uses_pipe(const Replica& replica) const;
  bool has_replica_in(Replica::State state) const;
  void for_each_in(Replica::State state, FunctionRef<void(Replica&)> visit);
  void close_all_in(Replica::State state);
  void end_turn();
  std::vector<Replica*> next_group();
  void start(const std::vector<Replica*>& group);
  rdb::SaveOptions save_options(const ReplicaProfile& reader) const;
  Result<int> start_file_child(const rdb::SaveOptions& options);
  Result<int> start_pipe_child(const rdb::SaveOptions& options);
  void finish_file_child(const ChildEnd& end);
  void finish_pipe_child(const ChildEnd& end);
  void served(Client& client);
  void send_from_file(Replica& replica);
  void close_file_of(const Client& client);
  void send_from_pipe();
  void finish_pipe();

  Storage& storage_;
  Parts parts_;
  const ReplicationSettings& settings_;
  History& history_;
  Replicas& replicas_;
  EventLoop* loop_ = nullptr;
  std::unique_ptr<Pipe> pipe_;
  /// By replica. The files have no name any more.
  std::map<ClientId, FileSource> files_;
  Listener<void()> on_turn_ending_;
  Listener<void(Client&)> on_served_;
  Listeners listeners_;
};

}  // namespace dunlin
