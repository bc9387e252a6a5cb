#include "dunlin/persistence/aof/replay.h"

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/base/text.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/aof/scan.h"

namespace dunlin::aof {
namespace {

/// While it lives, what commands do is neither passed on nor counted.
class Unrecorded {
 public:
  explicit Unrecorded(const ReplayParts& parts)
      : parts_(parts), targets_(std::exchange(parts.feed.targets, 0)), stats_(parts.stats) {
    for (RegisteredCommand& command : parts.commands.all())
      command_stats_.push_back(std::exchange(command.stats, {}));
  }
  Unrecorded(const Unrecorded&) = delete;
  Unrecorded& operator=(const Unrecorded&) = delete;
  ~Unrecorded() {
    parts_.feed.targets = targets_;
    parts_.stats = std::move(stats_);
    for (RegisteredCommand& command : parts_.commands.all())
      command.stats = std::move(command_stats_[command.id]);
  }

 private:
  ReplayParts parts_;
  unsigned targets_;
  EngineStats stats_;
  std::vector<CommandStats> command_stats_;
};

/// Replays one file.
class Replayer {
 public:
  Replayer(const ReplayParts& parts, Storage& storage, bool is_first)
      : storage_(storage), parts_(parts), options_(storage.rdb.load_options()), is_first_(is_first) {
    options_.keeps_expired = true;
    options_.is_preamble = true;
    client_.modes = kReplaying | kRepliesOff;
    listeners_.add(parts_.clients.request_failed, [this](Client& client, const Error& /*error*/) {
      if (&client == &client_) ++failures_;
    });
  }

  Scan run(FileSource& file, const std::string& path) {
    Loading::Meter meter(storage_.loading, file);
    Scan found = scan(meter, path,
                      {.rdb = [this](InputWindow& input) { return load_rdb(input); },
                       .command = [this](Args args) { return execute(args); }});
    if (failures_ > 0)
      log::warning("{} commands of {} ended in an error, the first being {}", failures_, path,
                   first_failure_);
    return found;
  }

 private:
  Status load_rdb(InputWindow& input) {
    if (!is_first_) return Error("Only the first file may hold one");
    auto dataset = rdb::load_dataset(input, parts_.keyspace, options_);
    return dataset ? storage_.install(*dataset) : dataset.error();
  }

  Status execute(Args args) {
    const Request request{.args = args, .command = parts_.commands.find(args)};
    DUNLIN_TRY(check(request));
    const uint64_t failures_before = failures_;
    parts_.engine.execute(client_, request);
    if (failures_ != failures_before) {
      if (storage_.on_replay_error == Storage::OnReplayError::kStop)
        return Error::format("'{}' failed under 'propagation-error-behavior panic'", request.command->name);
      if (failures_before == 0) first_failure_ = request.command->name;
    }
    if (options_.on_key) options_.on_key();
    return {};
  }

  /// Going on after one of these would lose data in silence.
  Status check(const Request& request) const {
    const RegisteredCommand* command = request.command;
    if (!command || (command->flags & (kAdmin | kWrite)) == kAdmin) {
      const std::string name = quote(request.args[0].substr(0, 128));
      return Error::format("{} '{}'", log_phrase::kAofUnknownCommand, name.substr(1, name.size() - 2));
    }
    if (!command->accepts_count(request.args.size()))
      return Error::format("Wrong number of arguments for '{}'", command->name);
    if (command->has(kSelectsDatabase) && parse_integer(request.args[1]) >= parts_.keyspace.size())
      return Error::format("Database {} beyond the setting 'databases'", request.args[1]);
    return {};
  }

  Storage& storage_;
  ReplayParts parts_;
  rdb::LoadOptions options_;
  bool is_first_;
  Client client_{parts_, nullptr};
  uint64_t failures_ = 0;
  std::string_view first_failure_;
  Listeners listeners_;
};

Result<Batch> open_batch_of(FileSystem& files, const std::string& path, const Scan& found) {
  const auto file = DUNLIN_TRY(files.open(path, FileSystem::Mode::kRead));
  Batch batch;
  std::string buffer(std::min<uint64_t>(found.sound_size - found.batch_start, 256 * 1024), '\0');
  while (found.batch_start + batch.size < found.sound_size) {
    const auto got = DUNLIN_TRY(file->read_at(found.batch_start + batch.size, buffer));
    if (got == 0) return Error::format("{} shrank while it was read", path);
    batch.add({buffer.data(), got});
  }
  return batch;
}

Error refusal_of(const Scan& found, const std::string& path, bool is_last) {
  std::string advice = "Restore it from a backup, or load it with the server and the settings that wrote it";
  if (found.end != Scan::End::kUnusable) {
    advice = fmt::format(
        "Restore it from a backup, or run 'dunlin-server --check {} --fix', which keeps a copy and drops the "
        "rest of it",
        path);
    if (!is_last) advice += " (later files hold writes that build on that)";
    if (is_last && found.end == Scan::End::kTorn) advice += ", or set aof-load-truncated to yes";
  }
  return Error::format("{}. The file is unchanged. {}.", found.describe(path), advice);
}

}  // namespace

Result<Batch> replay(const ReplayParts& parts, Storage& storage, const AofSettings& settings,
                     const Folder& folder) {
  const std::vector<std::string> paths = folder.live_paths();
  std::vector<FileSource> files;
  for (const std::string& path : paths) {
    auto file = DUNLIN_TRY(FileSource::open(storage.files, path));
    files.push_back(std::move(file));
  }
  const Loading::Scope scope(storage.loading, folder.live_bytes(true));
  const Unrecorded unrecorded(parts);
  rdb::Dataset nothing{.tables = std::vector<KeyTable>(parts.keyspace.size())};
  DUNLIN_TRY(rdb::install(parts, nothing));

  Scan found;
  for (size_t i = 0; i < paths.size(); ++i) {
    found = Replayer(parts, storage, i == 0).run(files[i], paths[i]);
    if (found.end == Scan::End::kWhole) continue;
    const bool is_last = is_last_written(storage.files, paths, i, folder.manifest().base.has_value());
    if (found.end != Scan::End::kTorn || !is_last || !settings.cuts_torn_tail)
      return refusal_of(found, paths[i], is_last);
    DUNLIN_TRY(cut_file(storage.files, paths[i], found.sound_size));
    log::warning(
        "{} ends inside a command. As 'aof-load-truncated' allows, it is cut from {} to {} bytes, after its "
        "last whole one.",
        paths[i], files[i].size(), found.sound_size);
  }
  return folder.manifest().increments.empty() ? Batch() : open_batch_of(storage.files, paths.back(), found);
}

bool is_last_written(FileSystem& files, std::span<const std::string> paths, size_t index, bool has_base) {
  if (index == 0 && has_base && paths.size() > 1) return false;
  return std::ranges::all_of(paths.subspan(index + 1), [&files](const std::string& path) {
    const auto file = FileSource::open(files, path);
    return file && file->size() == 0;
  });
}

Status cut_file(FileSystem& files, const std::string& path, uint64_t size) {
  const auto file = files.open(path, FileSystem::Mode::kUpdate);
  const Status cut = file ? (*file)->truncate(size) : file.error();
  return cut ? (*file)->sync() : cut;
}

}  // namespace dunlin::aof
