#include "dunlin/net/request_batch.h"

#include "dunlin/base/log.h"
#include "dunlin/keyspace/database.h"
#include "dunlin/net/connection.h"

namespace dunlin {
namespace {

/// Enough lookups in flight to hide memory latency, and few enough to stay in the first-level cache.
constexpr size_t kBatchSize = 64;
/// A client that has had one batch gets no more after this long.
constexpr int64_t kShareMicros = 400;
/// After this long, the clients that were served get their replies before the rest of their group runs.
constexpr int64_t kGroupMicros = 700;
/// However late it is, a pipeline is broken off only after a multiple of this many requests.
constexpr size_t kUnbrokenRun = 16;
/// The argument lists are cut back after a request with more than this.
constexpr size_t kMaxKeptArguments = 4096;
/// The limits on clients hear at once of an argument with more than this still to come.
constexpr size_t kLongArgument = 32 * 1024;

}  // namespace

void RequestBatch::serve(std::span<Connection* const> connections) {
  group_time_ = TimeBudget(kGroupMicros);
  for (Connection* connection : connections) {
    if (connection == connections.front() || !group_time_.spent()) {
      serve_share(*connection);
    } else if (connection->has_work()) {
      connection->schedule();  // ahead of those that were served
    }
  }
  execute();
}

void RequestBatch::serve_share(Connection& connection) {
  const TimeBudget share(kShareMicros);
  for (size_t taken = 0; connection.has_work() && (taken < kBatchSize || !share.spent());) {
    taken += parse_from(connection, taken);
    // Parsing starts at the front of the input, so what was parsed must run before any more is.
    if ((connection.has_unparsed || is_full()) && !execute()) return;
  }
}

void RequestBatch::give_up_the_rest() {
  if (!running_) return;
  for (size_t i = next_ - 1; i < requests_.size(); ++i) {
    requests_[i].connection->unparse();
    requests_[i].connection->schedule();
  }
  requests_.erase(requests_.begin() + static_cast<ptrdiff_t>(next_), requests_.end());
}

bool RequestBatch::is_full() const { return requests_.size() >= kBatchSize || lookups_.size() >= kBatchSize; }

/// Returns how many requests it added to the `taken` that the connection has had in this turn.
size_t RequestBatch::parse_from(Connection& connection, size_t taken) {
  const Client& client = connection.client;
  RequestLimits limits = parts_.request_limits;
  limits.authenticated = client.authenticated || !parts_.state.requires_password;
  if ((client.modes & kReplaying) != 0) limits.max_bulk_size = INT64_MAX;

  std::string_view input = connection.input.view();
  size_t count = 0;
  do {
    const size_t first_arg = arguments_.views.size();
    const auto [outcome, bytes] = connection.parser.parse(input, limits, arguments_);
    if (outcome != RequestParser::Outcome::kComplete) {
      if (outcome == RequestParser::Outcome::kIncomplete) connection.has_unparsed = false;
      if (connection.parser.awaited().end > input.size() + kLongArgument)
        parts_.clients.served(connection.client);
      // An error counts only once the requests before it have run, since they may lift the limits.
      if (outcome == RequestParser::Outcome::kInvalid && count == 0) refuse(connection);
      break;
    }
    if (const DetachedArguments* detached = connection.input.detached(); detached && count == 0) [[unlikely]]
      detached->fill_in(input, std::span(arguments_.views).subspan(first_arg));
    add(connection, taken + count, first_arg, bytes);
    input.remove_prefix(bytes);
    ++count;
  } while (!is_full());
  return count;
}

// A pipeline mostly repeats one command. Its name alone tells that, unless it has subcommands.
RegisteredCommand* RequestBatch::command_of(Args args) const {
  if (args.empty()) return nullptr;
  if (!requests_.empty()) {
    const Parsed& last = requests_.back();
    if (last.command && !last.command->parent && last.command->subcommands.empty() &&
        equal_bytes(arguments_.views[last.first_arg], args[0]))
      return last.command;
  }
  return parts_.commands.find(args);
}

void RequestBatch::add(Connection& connection, size_t rank, size_t first_arg, size_t bytes) {
  const Args args = Args(arguments_.views).subspan(first_arg);
  RegisteredCommand* command = command_of(args);
  requests_.emplace_back(&connection, command, rank, first_arg, args.size(), bytes,
                         connection.client.authenticated);
  if (hashes_.size() < arguments_.views.size()) hashes_.resize(arguments_.views.size() * 2);
  if (!command || command->key_range.first == 0) return;

  const KeyRange keys = command->key_range;
  const KeyTable& table = connection.client.db->table();
  const int64_t last =
      std::min<int64_t>(keys.last < 0 ? std::ssize(args) + keys.last : keys.last, std::ssize(args) - 1);
  for (int64_t index = keys.first; index <= last && lookups_.size() < 2 * kBatchSize; index += keys.step) {
    const uint64_t hash = hashes_[first_arg + index] = table.hash_of(args[index]);
    table.prefetch_shard(hash);
    lookups_.emplace_back(&table, hash);
  }
  if (command->member != 0 && command->member < args.size()) {
    members_.push_back({.key = lookups_.size() - 1, .hint = {.member = args[command->member]}});
  }
}

void RequestBatch::refuse(Connection& connection) {
  const Error error(connection.parser.error());
  log::verbose("{} from client {}", error.message(), connection.peer_address());
  parts_.engine.reply_error(connection.client, error);
  connection.client.close_after_reply();
}

// A prefetch waits for its address to be translated, so those of one kind go in a loop of their own, where
// the waits overlap.
void RequestBatch::prefetch_values() {
  for (const Lookup& lookup : lookups_) lookup.table->prefetch_bucket(lookup.hash);
  for (Lookup& lookup : lookups_) lookup.entry = lookup.table->prefetch_entry(lookup.hash);
  for (const Lookup& lookup : lookups_) {
    if (lookup.entry) lookup.entry->prefetch_rest();
  }
  // A lone request would only wait for each step in turn.
  for (int step = 0; step < MemberHint::kSteps && members_.size() > 1; ++step) {
    for (MemberLookup& member : members_) {
      member.hint.step = step;
      if (const Entry* entry = lookups_[member.key].entry) entry->prefetch_member(member.hint);
    }
  }
  members_.clear();
}

/// False if time ran out before the last request.
bool RequestBatch::execute() {
  if (requests_.empty()) return true;
  prefetch_values();
  parts_.engine.begin_batch();

  const Connection* stopped = nullptr;
  for (next_ = 0; next_ < requests_.size() && !should_break_off();) {
    const Parsed& request = requests_[next_++];
    if (request.connection == stopped || execute(request)) continue;
    request.connection->unparse();
    stopped = request.connection;
  }
  running_ = nullptr;
  const bool finished = next_ == requests_.size();
  for (const Parsed& request : std::span(requests_).subspan(next_)) {
    request.connection->unparse();
    if (request.rank == 0) request.connection->schedule();  // ahead of those that were served
  }

  std::fill_n(hashes_.begin(), arguments_.views.size(), 0);
  arguments_.clear();
  requests_.clear();
  lookups_.clear();
  if (arguments_.views.capacity() > kMaxKeptArguments) {
    arguments_ = {};
    hashes_ = std::vector<uint64_t>();
  }
  return finished;
}

// Requests that are cheap as a rule can all be slow at once, as when each takes a page fault after a fork.
bool RequestBatch::should_break_off() const {
  return next_ > 0 && requests_[next_].rank % kUnbrokenRun == 0 && group_time_.spent();
}

void RequestBatch::pass_on_bytes(Connection& peer, size_t text_size) const {
  const std::string_view text = peer.input.view().substr(0, text_size);
  const auto pass_on = [&](std::string_view bytes) { parts_.clients.peer_request_done(peer.client, bytes); };
  if (const DetachedArguments* detached = peer.input.detached()) {
    detached->for_each_piece(text, pass_on);
  } else {
    pass_on(text);
  }
}

bool RequestBatch::execute(const Parsed& request) {
  Connection& connection = *request.connection;
  Client& client = connection.client;
  if (!client.is_ready() || client.authenticated != request.was_authenticated) return false;
  running_ = &connection;
  const Args args(arguments_.views.data() + request.first_arg, request.arg_count);
  const DetachedArguments* detached = connection.input.detached();
  const LongArguments* long_arguments = detached ? &detached->whole() : nullptr;
  if (!args.empty() &&
      !parts_.engine.execute(client, {args, request.command, &hashes_[request.first_arg], long_arguments}))
    return false;
  if (client.role != ClientRole::kNormal) [[unlikely]]
    pass_on_bytes(connection, request.bytes);
  connection.input.consume(request.bytes);
  return true;
}

}  // namespace dunlin
