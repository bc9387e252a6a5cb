#pragma once

#include "dunlin/persistence/persistence.h"
#include "dunlin/replication/handshake.h"
#include "dunlin/replication/payload.h"
#include "dunlin/replication/settings.h"

namespace dunlin {

/// A replica's side of a full sync: receives the RDB and puts it in the place of the data. The old data goes
/// only once the whole RDB has been read without a fault.
class Download {
 public:
  struct Hooks {
    /// Just before the old data goes.
    std::function<void()> replacing;
    /// With the point at which the new data stands. Called once, and may destroy the download.
    std::function<void(Result<StreamPoint>)> done;
  };

  /// With `continues_history` the old data is an earlier state of the new.
  Download(Persistence& persistence, const ReplicationSettings& settings, SyncAnswer answer,
           bool continues_history, Hooks hooks);
  Download(const Download&) = delete;
  Download& operator=(const Download&) = delete;
  ~Download();

  OutgoingConnection& socket() const { return *socket_; }
  std::unique_ptr<OutgoingConnection> take_socket() { return std::move(socket_); }
  uint64_t received() const { return payload_ ? payload_->received() : 0; }
  void add_info(InfoWriter& out) const;
  /// For a process that ends without running destructors.
  void remove_file() const;

 private:
  void on_ready();
  /// These tell whether the data has been replaced.
  Result<bool> read_header();
  Result<bool> receive_to_file();

  bool has_keys() const;
  rdb::LoadOptions load_options() const;
  Status load_from_socket();
  Status load_from_file();
  Result<rdb::Dataset> read_file(const rdb::LoadOptions& options);
  Status take_database_from(const rdb::Dataset& dataset);
  void keep_file();
  void give_up_old_data();
  Status install(rdb::Dataset& dataset);

  Persistence& persistence_;
  Storage& storage_;
  const ReplicationSettings& settings_;
  std::unique_ptr<OutgoingConnection> socket_;
  StreamPoint point_;
  bool continues_history_;
  Hooks hooks_;
  std::optional<Payload> payload_;
  std::optional<DraftFile> file_;
  bool has_given_up_old_data_ = false;
};

}  // namespace dunlin
