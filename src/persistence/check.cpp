#include "dunlin/persistence/check.h"

#include "dunlin/config/config.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/aof/replay.h"
#include "dunlin/persistence/aof/scan.h"
#include "dunlin/persistence/rdb/lz4_frame.h"

namespace dunlin {
namespace {

class InlineBackground final : public Background {
 public:
  void run_in(Lane /*lane*/, std::function<void()> work, std::function<void()> done) override {
    work();
    if (done) done();
  }
};

class FileChecker {
 public:
  FileChecker(FileSystem& files, bool repairs) : files_(files), repairs_(repairs) {}

  Status check(const std::string& path) {
    if (path.ends_with(".manifest")) return check_manifest(path);
    auto file = DUNLIN_TRY(FileSource::open(files_, path));
    if (!path.ends_with(".rdb") && !file.starts_with(kLz4FrameMagic)) return check_log(path, true);
    const auto dataset =
        rdb::load_file(file, file, keyspace_, {.keeps_expired = true, .discards_keys = true});
    if (!dataset) return Error::format("{}: {}. An RDB cannot be repaired", path, dataset.error().message());
    describe_rdb(path, *dataset);
    return {};
  }

  std::string text;

 private:
  void describe_rdb(const std::string& path, const rdb::Dataset& dataset) {
    text += fmt::format("{}: RDB version {}, {} keys, {} function libraries, checksum {}\n", path,
                        dataset.version, dataset.keys_loaded, dataset.functions.size(),
                        dataset.was_verified ? "verified" : "absent");
  }

  Status check_manifest(const std::string& path) {
    const auto manifest = DUNLIN_TRY(aof::Manifest::read(files_, path));
    std::vector<std::string> paths = manifest.live_names();
    for (std::string& each : paths) each = fmt::format("{}/{}", folder_of(path), each);
    for (size_t i = 0; i < paths.size(); ++i) {
      DUNLIN_TRY(check_log(paths[i], aof::is_last_written(files_, paths, i, manifest.base.has_value())));
    }
    return {};
  }

  Status check_log(const std::string& path, bool may_cut) {
    auto file = DUNLIN_TRY(FileSource::open(files_, path));
    const auto check_rdb = [&](InputWindow& input) -> Status {
      const auto dataset = DUNLIN_TRY(rdb::load_dataset(
          input, keyspace_, {.keeps_expired = true, .is_preamble = true, .discards_keys = true}));
      describe_rdb(path, dataset);
      return {};
    };
    const aof::Scan found =
        aof::scan(file, path, {.rdb = check_rdb, .command = [](Args /*args*/) { return Status(); }});
    if (found.end == aof::Scan::End::kWhole) {
      text += fmt::format("{}: {} commands, {} checksums verified\n", path, found.commands, found.checksums);
      return {};
    }
    text += found.describe(path) + '\n';
    const uint64_t lost = file.size() - found.sound_size;
    if (found.end == aof::Scan::End::kUnusable) return Error("That cannot be repaired");
    if (!may_cut)
      return Error("Later files build on that one. To cut it all the same, name it instead of the manifest");
    if (!repairs_) return Error::format("--fix would drop its last {} bytes", lost);
    const auto copy = DUNLIN_TRY(keep_copy(path));
    DUNLIN_TRY(aof::cut_file(files_, path, found.sound_size));
    text += fmt::format("{}: dropped the last {} bytes; the original is kept as {}\n", path, lost, copy);
    return {};
  }

  Result<std::string> keep_copy(const std::string& path) {
    std::string name = path + ".backup";
    for (int number = 2; files_.exists(name); ++number) name = fmt::format("{}.backup.{}", path, number);
    auto original = DUNLIN_TRY(FileSource::open(files_, path));
    DraftFile copy(files_, name);
    Status outcome = copy_bytes(original, copy);
    if (outcome) outcome = copy.keep();
    if (outcome) outcome = files_.sync_folder(folder_of(name));
    if (!outcome) return outcome.error();
    return name;
  }

  FileSystem& files_;
  bool repairs_;
  Config config_;
  InlineBackground background_;
  Keyspace keyspace_{config_, background_};
};

}  // namespace

CheckReport check_file(FileSystem& files, const std::string& path, bool repairs) {
  FileChecker checker(files, repairs);
  const Status checked = checker.check(path);
  if (!checked) checker.text += checked.error().message() + ".\n";
  return {checked.has_value(),
          fmt::format("{}{} is {}\n", checker.text, path, checked ? "valid" : "not valid")};
}

}  // namespace dunlin
