#include "dunlin/replication/download.h"

#include <unistd.h>

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/discard.h"

namespace dunlin {
namespace {

std::string incoming_file_name() { return fmt::format("temp-sync-in-{}.rdb", getpid()); }

Error load_failure(std::string_view from, const Error& cause) {
  return Error::format("The primary's RDB did not load from {}: {}", from, cause.message());
}

/// Passes on a Source, and sends an empty line now and then so that the primary knows that we are alive.
class Heartbeat final : public Source {
 public:
  Heartbeat(Source& source, OutgoingConnection& socket) : source_(source), socket_(socket) {}

  Result<size_t> read(std::span<char> into) override {
    constexpr int64_t kIntervalNanos = 500'000'000;
    if (const int64_t now = monotonic_nanos(); now - last_beat_ >= kIntervalNanos) {
      last_beat_ = now;
      std::ignore = socket_.send("\n");  // a broken link shows at the next read
    }
    return source_.read(into);
  }
  std::optional<uint64_t> size_hint() const override { return source_.size_hint(); }

 private:
  Source& source_;
  OutgoingConnection& socket_;
  int64_t last_beat_ = monotonic_nanos();
};

/// A payload as it arrives. It holds the loop, and serves the clients while it waits.
class PayloadSource final : public Source {
 public:
  PayloadSource(Loading& loading, const ReplicationSettings& settings, Payload& payload,
                OutgoingConnection& socket)
      : loading_(loading), settings_(settings), payload_(payload), socket_(socket) {}

  Result<size_t> read(std::span<char> into) override {
    constexpr int kWaitMillis = 2;
    while (rest_.empty() && !payload_.is_whole()) {
      rest_ = DUNLIN_TRY(payload_.receive(socket_));
      if (!rest_.empty()) break;
      if (socket_.silent_seconds() > settings_.timeout_seconds)
        return Error("the primary was silent for longer than 'repl-timeout'");
      loading_.serve_others();
      socket_.await_input(kWaitMillis);
    }
    const size_t size = rest_.copy(into.data(), into.size());
    rest_.remove_prefix(size);
    return size;
  }
  std::optional<uint64_t> size_hint() const override { return payload_.size(); }

 private:
  Loading& loading_;
  const ReplicationSettings& settings_;
  Payload& payload_;
  OutgoingConnection& socket_;
  std::string_view rest_;
};

}  // namespace

Download::Download(Persistence& persistence, const ReplicationSettings& settings, SyncAnswer answer,
                   bool continues_history, Hooks hooks)
    : persistence_(persistence),
      storage_(persistence.storage),
      settings_(settings),
      socket_(std::move(answer.socket)),
      point_(std::move(answer.point)),
      continues_history_(continues_history),
      hooks_(std::move(hooks)) {
  socket_->watch([this] { on_ready(); });
}

Download::~Download() {
  if (!file_) return;
  const HeldFile unfinished(storage_.files, storage_.shared.background, incoming_file_name());
  file_.reset();
}

void Download::add_info(InfoWriter& out) const {
  const auto total = static_cast<int64_t>(payload_ ? payload_->size().value_or(0) : 0);
  const auto read = static_cast<int64_t>(received());
  out.add("master_sync_total_bytes", payload_ ? total : -1);
  out.add("master_sync_read_bytes", read);
  out.add("master_sync_left_bytes", total - read);
  out.format("master_sync_perc", "{:.2f}",
             total == 0 ? 0 : 100 * static_cast<double>(read) / static_cast<double>(total));
  out.add("master_sync_last_io_seconds_ago", socket_->silent_seconds());
}

void Download::remove_file() const { storage_.discard(incoming_file_name()); }

void Download::on_ready() {
  const Result<bool> replaced = payload_ ? receive_to_file() : read_header();
  if (replaced && !*replaced) return;
  if (has_given_up_old_data_) persistence_.append_log.resume();
  const auto done = std::move(hooks_.done);
  done(replaced ? Result<StreamPoint>(point_) : replaced.error());
}

Result<bool> Download::read_header() {
  using enum ReplicationSettings::DisklessLoad;
  const auto header = socket_->receive_line();
  if (!header) return Error::format("The primary announced no RDB: {}", header.error().message());
  if (header->empty()) return false;
  auto payload = DUNLIN_TRY(Payload::announced_by(*header));
  payload_ = std::move(payload);

  const bool is_diskless =
      settings_.diskless_load == kWhenEmpty ? !has_keys() : settings_.diskless_load != kNever;
  log::notice("Full sync: receiving {} into {}",
              payload_->size() ? fmt::format("{} bytes", *payload_->size()) : "an RDB of unknown size",
              is_diskless ? "memory" : "a file");
  if (!is_diskless) {
    file_.emplace(storage_.files, incoming_file_name(), storage_.rdb.syncs_early);
    return false;
  }
  if (settings_.diskless_load >= kAfterFlushDb) {
    give_up_old_data();
    rdb::Dataset nothing{.tables = std::vector<KeyTable>(storage_.shared.keyspace.size())};
    DUNLIN_TRY(rdb::install(storage_.shared, nothing, settings_.flushes_lazily));
  }
  if (const Status loaded = load_from_socket(); !loaded) return load_failure("socket", loaded.error());
  return true;
}

Result<bool> Download::receive_to_file() {
  const auto bytes = DUNLIN_TRY(payload_->receive(*socket_));
  if (const Status written = file_->write(bytes); !written) {
    return Error::format("The primary's RDB cannot be stored: {}", written.error().message());
  }
  if (!payload_->is_whole()) return false;
  if (const Status loaded = load_from_file(); !loaded) return load_failure("disk", loaded.error());
  keep_file();
  return true;
}

bool Download::has_keys() const {
  return std::ranges::any_of(storage_.shared.keyspace,
                             [](const Database& db) { return !db.table().empty(); });
}

rdb::LoadOptions Download::load_options() const {
  rdb::LoadOptions options = storage_.rdb.load_options();
  options.keeps_expired = true;
  return options;
}

Status Download::load_from_socket() {
  const Storage::Shared& shared = storage_.shared;
  log::notice("Full sync: {}", log_phrase::kLoadingFullSync);
  const Loading::Scope scope(storage_.loading, payload_->size().value_or(0));
  PayloadSource arriving(storage_.loading, settings_, *payload_, *socket_);
  Heartbeat beating(arriving, *socket_);
  Loading::Meter meter(storage_.loading, beating);
  InputWindow input(meter);
  shared.state.serves_while_loading =
      continues_history_ && settings_.diskless_load == ReplicationSettings::DisklessLoad::kBesideOldData;
  auto dataset = rdb::load_dataset(input, shared.keyspace, load_options());
  shared.state.serves_while_loading = false;
  return dataset ? install(*dataset) : dataset.error();
}

// Reading the file twice keeps the old data until the new is known to be sound, without ever holding both.
Status Download::load_from_file() {
  const Storage::Shared& shared = storage_.shared;
  if (has_keys()) {
    rdb::LoadOptions checking = load_options();
    checking.discards_keys = true;
    checking.on_key = nullptr;
    auto keyless = DUNLIN_TRY(read_file(checking));
    DUNLIN_TRY(take_database_from(keyless));
    give_up_old_data();
    DUNLIN_TRY(rdb::install(shared, keyless, settings_.flushes_lazily));
  }
  log::notice("Full sync: {}", log_phrase::kLoadingFullSync);
  auto dataset = read_file(load_options());
  return dataset ? install(*dataset) : dataset.error();
}

Result<rdb::Dataset> Download::read_file(const rdb::LoadOptions& options) {
  auto file = DUNLIN_TRY(FileSource::open(storage_.files, incoming_file_name()));
  const Loading::Scope scope(storage_.loading, file.size());
  Heartbeat beating(file, *socket_);
  Loading::Meter meter(storage_.loading, beating);
  return rdb::load_file(file, meter, storage_.shared.keyspace, options);
}

/// Notes which one the stream has selected, and checks that it and those of the keys exist here.
Status Download::take_database_from(const rdb::Dataset& dataset) {
  if (const auto stated = StreamPoint::from(dataset.aux)) point_.database = stated->database;
  const uint64_t highest = std::max<uint64_t>(dataset.highest_database, point_.database);
  const int databases = storage_.shared.keyspace.size();
  if (std::cmp_less(highest, databases)) return {};
  return Error::format("Database {} is used, but the setting 'databases' is {}", highest, databases);
}

void Download::keep_file() {
  if (settings_.deletes_sync_files && storage_.rdb.rules.empty() && !persistence_.append_log.is_wanted())
    return;
  const HeldFile replaced(storage_.files, storage_.shared.background, storage_.rdb.file_name);
  Status kept = file_->keep_as(storage_.rdb.file_name);
  if (kept) kept = storage_.files.sync_folder(".");
  if (kept) {
    persistence_.snapshots.forget_changes();
  } else {
    log::warning("The primary's data is loaded, but not kept as the snapshot: {}", kept.error().message());
  }
}

void Download::give_up_old_data() {
  if (std::exchange(has_given_up_old_data_, true)) return;
  log::notice("Full sync: dropping the old data");
  hooks_.replacing();
  storage_.children.cancel(ChildKind::kSnapshot);
  persistence_.append_log.suspend();
}

Status Download::install(rdb::Dataset& dataset) {
  DUNLIN_TRY(take_database_from(dataset));
  give_up_old_data();
  storage_.shared.keyspace.changes += dataset.keys_loaded + 1;  // for the save rules
  return storage_.install(dataset, settings_.flushes_lazily);
}

}  // namespace dunlin
