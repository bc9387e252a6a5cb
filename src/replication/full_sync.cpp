#include "dunlin/replication/full_sync.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/discard.h"

namespace dunlin {
namespace {

using ReplicaState = Replica::State;

class PipeSink final : public Sink {
 public:
  explicit PipeSink(int fd) : fd_(fd) {}

  Status write(std::string_view bytes) override {
    while (!bytes.empty()) {
      const ssize_t written = ::write(fd_, bytes.data(), bytes.size());
      if (written < 0 && errno != EINTR) return Error::from_errno("Writing the RDB for replicas", errno);
      bytes.remove_prefix(std::max<ssize_t>(written, 0));
    }
    return {};
  }

 private:
  int fd_;
};

std::string outgoing_file_name(int pid) { return fmt::format("temp-sync-{}.rdb", pid); }

Status save_for_replicas(const Storage& storage, Sink& sink, rdb::SaveOptions options,
                         const std::function<void()>& on_key) {
  options.on_key = storage.rdb.save_options(on_key).on_key;
  return rdb::save_dataset(storage.shared, sink, options);
}

bool has_room_for_step(const Replica& replica) {
  return replica.client->output.size() < Replicas::kTransferStep;
}

}  // namespace

FullSync::FullSync(const Parts& parts, Storage& storage, const ReplicationSettings& settings,
                   History& history, Replicas& replicas)
    : storage_(storage),
      parts_(parts),
      settings_(settings),
      history_(history),
      replicas_(replicas),
      on_turn_ending_(parts_.events.turn_ending, [this] { end_turn(); }),
      on_served_(parts_.clients.served, [this](Client& client) { served(client); }) {
  listeners_.add(parts_.clients.forget, [this](Client& client) { close_file_of(client); });
  listeners_.add(parts_.events.stopping, [this](const StopOptions& /*options*/) -> Status {
    storage_.children.cancel(ChildKind::kTransfer);
    return {};
  });
}

void FullSync::close_file_of(const Client& client) {
  if (auto held = files_.extract(client.id))
    close_in_background(parts_.background, std::make_shared<FileSource>(std::move(held.mapped())));
}

void FullSync::wake() {
  on_turn_ending_.set_active(true);
  on_served_.set_active(true);
}

bool FullSync::uses_pipe(const Replica& replica) const {
  return loop_ != nullptr && settings_.sends_diskless && replica.reads_end_mark;
}

bool FullSync::has_replica_in(ReplicaState state) const {
  return std::ranges::any_of(replicas_.all(),
                             [state](const auto& each) { return each.second.state == state; });
}

void FullSync::for_each_in(ReplicaState state, FunctionRef<void(Replica&)> visit) {
  replicas_.for_each([&](Replica& replica) {
    if (replica.state == state) visit(replica);
  });
}

void FullSync::close_all_in(ReplicaState state) {
  for_each_in(state, [](Replica& replica) { replica.client->close(); });
}

void FullSync::end_turn() {
  ChildRunner& children = storage_.children;
  if (!has_replica_in(ReplicaState::kSavingToFile) && !has_replica_in(ReplicaState::kSavingToPipe)) {
    children.cancel(ChildKind::kTransfer);
    pipe_.reset();
  }
  if (pipe_ && pipe_->is_drained) {  // the child is about to exit
    parts_.alarm.wake_at(parts_.keyspace.now + 1);
    children.poll();
  }
  send_from_pipe();  // the slowest replica may be gone
  if (!children.busy() && !pipe_) {
    if (const std::vector<Replica*> group = next_group(); !group.empty()) start(group);
  }
  const bool has_work = pipe_ || children.runs(ChildKind::kTransfer) || !files_.empty() ||
                        has_replica_in(ReplicaState::kWaiting);
  on_turn_ending_.set_active(has_work);
  on_served_.set_active(has_work);
}

/// The replica that has waited longest and those that can share its RDB, unless they should wait for more.
std::vector<Replica*> FullSync::next_group() {
  std::vector<Replica*> group;
  for_each_in(ReplicaState::kWaiting, [&group](Replica& replica) { group.push_back(&replica); });
  if (group.empty()) return group;
  const Replica& first = **std::ranges::min_element(group, {}, &Replica::heard);
  std::erase_if(group, [&](const Replica* other) {
    return uses_pipe(*other) != uses_pipe(first) || other->content != first.content ||
           other->is_valkey9() != first.is_valkey9();
  });
  const bool are_enough =
      settings_.diskless_enough_replicas != 0 && std::ssize(group) >= settings_.diskless_enough_replicas;
  const bool has_waited =
      std::abs(parts_.keyspace.now - first.heard) >= settings_.diskless_delay_seconds * 1000;
  if (uses_pipe(first) && !are_enough && !has_waited) group.clear();
  return group;
}

rdb::SaveOptions FullSync::save_options(const ReplicaProfile& reader) const {
  rdb::SaveOptions options = storage_.rdb.save_options();
  options.is_for_valkey = reader.is_valkey9();
  options.omits_keys = reader.content != ReplicaProfile::Content::kAll;
  options.omits_functions = reader.content == ReplicaProfile::Content::kNothing;
  if (!options.omits_keys) history_.describe(options.aux);
  return options;
}

void FullSync::start(const std::vector<Replica*>& group) {
  parts_.feed.flush();
  parts_.feed.restart(WriteFeed::kToReplicas);
  const bool to_pipe = uses_pipe(*group.front());
  log::notice("Full sync: the RDB goes {}", to_pipe ? "straight to the replicas" : "through a file");
  const rdb::SaveOptions options = save_options(*group.front());
  const auto pid = to_pipe ? start_pipe_child(options) : start_file_child(options);
  if (!pid) {
    log::warning("Full sync: no child can be started: {}", pid.error().message());
    for (const Replica* replica : group) replica->client->close();
    return;
  }
  log::notice("Full sync: {} {}", log_phrase::kTransferStarted, *pid);
  for (Replica* replica : group) {
    replica->state = to_pipe ? ReplicaState::kSavingToPipe : ReplicaState::kSavingToFile;
    replica->next_offset = history_.offset();
    replica->heard = parts_.keyspace.now;
    if (replica->speaks_psync)
      replica->send(fmt::format("+FULLRESYNC {} {}\r\n", history_.id(), history_.offset()));
    if (to_pipe) replica->send(fmt::format("$EOF:{}\r\n", pipe_->mark));
  }
}

Result<int> FullSync::start_file_child(const rdb::SaveOptions& options) {
  return storage_.children.start({
      .kind = ChildKind::kTransfer,
      .work =
          [this, options](const std::function<void()>& on_key) {
            DraftFile file(storage_.files, outgoing_file_name(getpid()), storage_.rdb.syncs_early);
            const Status saved = save_for_replicas(storage_, file, options, on_key);
            return saved ? file.keep() : saved;
          },
      .done = [this](const ChildEnd& end) { finish_file_child(end); },
  });
}

Result<int> FullSync::start_pipe_child(const rdb::SaveOptions& options) {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) return Error::from_errno("pipe", errno);
  auto pipe = std::make_unique<Pipe>();
  pipe->end = FileDescriptor(ends[0]);
  const FileDescriptor write_end(ends[1]);
  if (fcntl(ends[0], F_SETFL, O_NONBLOCK) != 0) return Error::from_errno("pipe", errno);
  // A user whose pipes are over their limit keeps the default size, which is only slower.
  std::ignore = fcntl(ends[0], F_SETPIPE_SZ, static_cast<int>(2 * Replicas::kTransferStep));
  auto pid = storage_.children.start({
      .kind = ChildKind::kTransfer,
      .work =
          [this, options, fd = write_end.get()](const std::function<void()>& on_key) {
            PipeSink sink(fd);
            return save_for_replicas(storage_, sink, options, on_key);
          },
      .done = [this](const ChildEnd& end) { finish_pipe_child(end); },
      .descriptors = {write_end.get()},
  });
  if (!pid) return pid;
  pipe->mark = new_stream_id();
  pipe->poller.emplace(*loop_, ends[0], [this](bool /*readable*/, bool /*writable*/) { send_from_pipe(); });
  pipe->poller->want(true, false);
  pipe_ = std::move(pipe);
  return pid;
}

void FullSync::finish_file_child(const ChildEnd& end) {
  const std::string name = outgoing_file_name(end.pid);
  for_each_in(ReplicaState::kSavingToFile, [&](Replica& replica) {
    Result<FileSource> file = Error("the child failed");
    if (end.outcome == ChildEnd::Outcome::kSucceeded) file = FileSource::open(storage_.files, name);
    if (!file) {
      log::warning("Full sync: there is no RDB to send: {}", file.error().message());
      replica.client->close();
      return;
    }
    replica.state = ReplicaState::kSendingFile;
    replica.heard = parts_.keyspace.now;
    replica.send(fmt::format("${}\r\n", file->size()));
    files_.emplace(replica.client->id, std::move(*file));
  });
  storage_.discard(name);
}

void FullSync::finish_pipe_child(const ChildEnd& end) {
  if (end.outcome == ChildEnd::Outcome::kSucceeded) {
    log::notice("Full sync: the child has written the whole RDB");
    pipe_->child_succeeded = true;
    finish_pipe();
    return;
  }
  log::warning("Full sync: the child {}",
               end.outcome == ChildEnd::Outcome::kFailed ? "failed" : "was cancelled");
  close_all_in(ReplicaState::kSavingToPipe);
  pipe_.reset();
}

void FullSync::served(Client& client) {
  Replica* replica = client.role == ClientRole::kReplica ? replicas_.find(client.id) : nullptr;
  if (!replica || !has_room_for_step(*replica)) return;
  if (replica->state == ReplicaState::kSendingFile) {
    send_from_file(*replica);
  } else if (replica->state == ReplicaState::kSavingToPipe) {
    replica->heard = parts_.keyspace.now;
    send_from_pipe();
  }
}

void FullSync::send_from_file(Replica& replica) {
  Client& client = *replica.client;
  char* room = client.output.reserve(Replicas::kTransferStep);
  const auto got = files_.at(client.id).read({room, Replicas::kTransferStep});
  client.wake();
  if (!got) {
    log::warning("Full sync: {}", got.error().message());
    client.close();
  } else if (*got > 0) {
    client.output.commit(room + *got);
    replicas_.stats.output_bytes += *got;
    replica.heard = parts_.keyspace.now;
  } else {
    close_file_of(client);
    log::notice("Full sync: the RDB is sent to {}", replica.address.text());
    replicas_.put_online(replica);
  }
}

// The slowest replica sets the pace, so that the RDB is never held in memory.
void FullSync::send_from_pipe() {
  if (!pipe_ || pipe_->is_drained) return;
  const bool all_have_room = std::ranges::all_of(replicas_.all(), [](const auto& each) {
    return each.second.state != ReplicaState::kSavingToPipe || has_room_for_step(each.second);
  });
  pipe_->poller->want(all_have_room, false);
  if (!all_have_room) return;
  const std::shared_ptr<char> step = allocate_block<char>(Replicas::kTransferStep);
  const ssize_t got = read(pipe_->end.get(), step.get(), Replicas::kTransferStep);
  if (got > 0) {
    for_each_in(ReplicaState::kSavingToPipe, [&](Replica& replica) {
      replica.client->output.append_shared(step, {step.get(), static_cast<size_t>(got)});
      replica.client->wake();
      replicas_.stats.output_bytes += got;
    });
  } else if (got == 0) {
    pipe_->poller.reset();
    pipe_->is_drained = true;
    finish_pipe();
  }
}

// Only the mark tells a replica that the RDB is whole, so it waits until the child is known to have
// succeeded.
void FullSync::finish_pipe() {
  if (!pipe_->is_drained || !pipe_->child_succeeded) return;
  for_each_in(ReplicaState::kSavingToPipe, [this](Replica& replica) {
    log::notice("Full sync: the RDB is sent to {}; writes follow once it acknowledges",
                replica.address.text());
    replica.send(pipe_->mark);
    replica.awaits_first_ack = true;
    replicas_.put_online(replica);
  });
  pipe_.reset();
}

}  // namespace dunlin
