#include <algorithm>

#include "dunlin/base/crc64.h"
#include "dunlin/base/version.h"
#include "dunlin/engine/function_libraries.h"
#include "dunlin/engine/modules.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/rdb/codecs.h"
#include "dunlin/persistence/rdb/file.h"
#include "dunlin/types/hash.h"

namespace dunlin::rdb {
namespace {

constexpr size_t kSaveBufferSize = 256 * 1024;

/// The first release known to give listpack entries their shortest `length` fields.
constexpr RedisVersion kFirstWithShortestLengths{{8, 8, 0}};

class Saver {
 public:
  Saver(const SaveParts& parts, Sink& sink, const SaveOptions& options)
      : parts_(parts), sink_(sink), options_(options), out_(sink, options.uses_lzf, kSaveBufferSize) {
    out_.has_newer_reader = [this] { return has_newer_reader(); };
  }

  Status save() {
    std::vector<std::string_view> functions;
    if (!options_.omits_functions) functions = parts_.functions.sources();
    if (!functions.empty()) version_ = kFirstVersionWithFunctions;
    if (!sink_.can_overwrite() || options_.is_for_valkey) find_version();
    const std::string header = file_header();
    out_.raw(header);
    write_aux_fields();
    for (const std::string_view source : functions) {
      out_.byte(kFunction);
      out_.string(source);
    }
    write_aux_records(false);
    for (const Database& db : parts_.keyspace) write_database(db);
    write_aux_records(true);
    out_.byte(kEnd);
    return finish(header);
  }

 private:
  void note_type(Type type) { version_ = std::max(version_, version_of(type)); }

  void find_version() {
    if (options_.omits_keys || std::exchange(knows_version_, true)) return;
    for (const Database& db : parts_.keyspace)
      db.table().for_each([this](const Entry& entry) { note_type(type_of(entry)); });
  }

  /// With a later version, there are streams that Valkey cannot hold in any form.
  bool takes_valkey_form() const {
    return options_.is_for_valkey && version_ == kFirstVersionWithFieldDeadlines;
  }

  std::string file_header() const {
    if (takes_valkey_form()) return fmt::format("{}{:03}", kValkeyMagic, kValkeyVersion);
    return fmt::format("{}{:04}", kRedisMagic, version_);
  }

  bool has_newer_reader() {
    find_version();
    return options_.is_for_valkey || version_ >= version_of(Type::kStream4) ||
           parts_.state.redis_version >= kFirstWithShortestLengths;
  }

  void write_aux(std::string_view name, Element value) {
    out_.byte(kAux);
    out_.string(name);
    out_.string(value);
  }

  void write_aux_fields() {
    write_aux("redis-ver", kCompatibleVersion);
    write_aux("redis-bits", Element(int64_t{sizeof(void*) * 8}));
    write_aux("ctime", Element(parts_.clock.unix_millis() / 1000));
    write_aux("used-mem", Element(static_cast<int64_t>(used_memory())));
    write_aux("dunlin-ver", dunlin_version());
    for (const auto& [name, value] : options_.aux) write_aux(name, std::string_view(value));
  }

  void write_aux_records(bool follow_keys) {
    if (options_.omits_keys) return;
    for (const AuxRecord& record : parts_.modules.aux_records()) {
      if (record.follows_keys == follow_keys && record.has_data()) write_module_aux(out_, record);
    }
  }

  void write_database(const Database& db) {
    const KeyTable& table = db.table();
    if (table.empty() || options_.omits_keys) return;
    out_.byte(kSelect);
    out_.length(db.index());
    out_.byte(kTableSizes);
    out_.length(table.size());
    out_.length(table.volatile_count());
    table.for_each([this](const Entry& entry) {
      if (out_.ok()) write_entry(entry);
    });
  }

  void write_entry(const Entry& entry) {
    if (entry.has_deadline()) {
      out_.byte(kDeadlineMillis);
      out_.fixed(entry.deadline());
    }
    if (const AccessClock& clock = parts_.keyspace.access_clock; clock.is_lru() || clock.is_lrm()) {
      out_.byte(kIdleSeconds);
      out_.length(clock.idle_seconds(entry));
    } else if (clock.is_lfu()) {
      out_.byte(kFrequency);
      out_.byte(static_cast<uint8_t>(clock.frequency(entry)));
    }
    const Type type = type_of(entry);
    note_type(type);
    const bool is_valkey_hash = type == Type::kHashExpiring && takes_valkey_form();
    out_.fixed(is_valkey_hash ? Type::kEarlyHashExpiring : type);
    out_.string(entry.key());
    is_valkey_hash ? write_for_valkey(out_, entry.as<Hash>()) : write_value(out_, entry);
    if (options_.on_key) options_.on_key();
  }

  /// Corrects the header if a value turned out to need a later version, and adds the checksum.
  Status finish(std::string_view written_header) {
    DUNLIN_TRY(out_.flush());
    uint64_t checksum = out_.checksum();
    if (const std::string header = file_header(); header != written_header) {
      DUNLIN_TRY(sink_.overwrite(0, header));
      checksum = crc64_after_edit(checksum, written_header, header, out_.size() - header.size());
    }
    out_.fixed(options_.checksum ? checksum : 0);
    return out_.flush();
  }

  SaveParts parts_;
  Sink& sink_;
  const SaveOptions& options_;
  Writer out_;
  int version_ = kBaseVersion;
  /// No key is left that could raise it.
  bool knows_version_ = false;
};

}  // namespace

Status save_dataset(const SaveParts& parts, Sink& sink, const SaveOptions& options) {
  return Saver(parts, sink, options).save();
}

}  // namespace dunlin::rdb
