#include <algorithm>

#include "dunlin/base/log_phrases.h"
#include "dunlin/base/text.h"
#include "dunlin/engine/function_libraries.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/rdb/codecs.h"
#include "dunlin/persistence/rdb/file.h"
#include "dunlin/persistence/rdb/lz4_frame.h"
#include "dunlin/persistence/rdb/module_data.h"
#include "dunlin/persistence/rdb/value.h"

namespace dunlin::rdb {
namespace {

/// Keys wait until there are this many, so that their buckets are fetched side by side.
constexpr size_t kInsertBatch = 64;

class Loader {
 public:
  Loader(InputWindow& input, const Keyspace& keyspace, const LoadOptions& options)
      : input_(input),
        in_(input),
        keyspace_(keyspace),
        options_(options),
        context_{.limits = keyspace.limits, .hash_templates = &hash_templates_} {
    dataset_.tables.resize(keyspace.size());
    table_ = dataset_.tables.data();
    if (keyspace.is_clustered) table_->split_by_slot();
  }

  Result<Dataset> load() && {
    read_header();
    for (uint8_t opcode = in_.byte(); opcode != kEnd && in_.ok(); opcode = in_.byte()) read_record(opcode);
    insert_waiting();
    read_footer();
    if (!in_.ok()) return in_.error();
    return std::move(dataset_);
  }

 private:
  /// What the records before a key tell about it.
  struct Preface {
    UnixMillis deadline = kNever;
    std::optional<int64_t> idle_seconds;
    std::optional<uint8_t> frequency;
  };

  /// How many keys the table is said to have, and where they start.
  struct Announcement {
    uint64_t keys = 0;
    uint64_t offset = 0;
  };

  void read_header() {
    input_.restart_checksum();
    const std::string_view header = in_.raw(kFileHeaderSize);
    const bool is_valkey = header.starts_with(kValkeyMagic);
    const auto version = is_valkey || header.starts_with(kRedisMagic)
                             ? parse_unsigned(header.substr((is_valkey ? kValkeyMagic : kRedisMagic).size()))
                             : std::nullopt;
    if (!version) {
      in_.fail("Not an RDB: it does not start with REDIS or VALKEY and a version");
    } else if (is_valkey ? *version != kValkeyVersion : *version < 1 || *version > kNewestVersion) {
      in_.fail(
          fmt::format("This server reads RDB versions 1 to {} and Valkey's {}, but the file has version {}",
                      kNewestVersion, kValkeyVersion, *version));
    }
    context_.version = dataset_.version = static_cast<int>(version.value_or(0));
  }

  void read_record(uint8_t opcode) {
    switch (opcode) {
      case kDeadlineMillis:
        preface_.deadline = std::min(in_.fixed<UnixMillis>(), kNever - 1);
        break;
      case kDeadlineSeconds:
        preface_.deadline = UnixMillis{in_.fixed<int32_t>()} * 1000;
        break;
      case kIdleSeconds:
        preface_.idle_seconds = std::min<uint64_t>(in_.length(), INT32_MAX);
        break;
      case kFrequency:
        preface_.frequency = in_.byte();
        break;
      case kSelect:
        select(in_.length());
        break;
      case kTableSizes:
        announced_ = {.keys = in_.length(), .offset = input_.offset()};
        in_.length();
        break;
      case kSlotInfo:  // a slot's number and two sizes, which only help a cluster node
        for (int field = 0; field < 3; ++field) in_.length();
        break;
      case kAux:
        key_ = in_.text();
        dataset_.aux[key_] = in_.text();
        break;
      case kFunction:
        dataset_.functions.emplace_back(in_.text());
        break;
      case kEarlyFunction:
        in_.fail("A function is in the format of a Redis 7.0 release candidate, which cannot be loaded");
        break;
      case kModuleAux:
        read_module_aux(in_, dataset_.module_aux);
        break;
      case kKeyMetadata:
        if (dataset_.version == kValkeyVersion)
          in_.fail("Valkey was importing slots, whose keys are incomplete: save again once that has ended");
        skip_key_metadata(in_);
        break;
      case kHashTemplate:
        read_hash_template(in_, hash_templates_);
        break;
      default:
        read_entry(static_cast<Type>(opcode));
    }
  }

  void select(uint64_t index) {
    insert_waiting();
    announced_ = {};
    dataset_.highest_database = std::max(dataset_.highest_database, index);
    if (index < dataset_.tables.size()) {
      table_ = &dataset_.tables[index];
    } else if (!options_.discards_keys) {
      in_.fail(
          fmt::format("Database {} is used, but the setting 'databases' is {}", index, keyspace_.size()));
    }
  }

  void read_entry(Type type) {
    const Preface preface = std::exchange(preface_, {});
    key_ = in_.text();
    if (key_.size() > UINT32_MAX) in_.fail("Key too long");
    EntryPtr entry = read_value(in_, type, context_, key_, preface.deadline);
    if (!entry) {
      ++dataset_.keys_empty;
    } else if (preface.deadline < keyspace_.now && !options_.keeps_expired) {
      ++dataset_.keys_expired;
      if (dataset_.aux.contains("repl-id"))
        dataset_.expired.emplace_back(table_ - dataset_.tables.data(), key_);
    } else {
      ++dataset_.keys_loaded;
      const AccessClock& clock = keyspace_.access_clock;
      clock.stamp_new(*entry);
      if (preface.idle_seconds) clock.set_idle_seconds(*entry, *preface.idle_seconds);
      if (preface.frequency) clock.set_frequency(*entry, *preface.frequency);
      if (!options_.discards_keys) insert_soon(std::move(entry));
    }
    if (options_.on_key) options_.on_key();
  }

  void insert_soon(EntryPtr entry) {
    const uint64_t hash = table_->hash_of(entry->key());
    waiting_.emplace_back(std::move(entry), hash);
    if (waiting_.size() < kInsertBatch) return;
    insert_waiting();
    keyspace_.signals.loading(std::span(dataset_.tables));
  }

  /// No checksum has vouched for the count yet, so it is believed only if about that many keys like the first
  /// ones would fit into the rest of the input.
  void reserve_announced() {
    constexpr uint64_t kMargin = 4;
    const auto [keys, offset] = std::exchange(announced_, {});
    const uint64_t bytes_per_key = (input_.offset() - offset) / waiting_.size() + 1;
    const auto remaining = input_.remaining();
    const bool fits = remaining && keys / kMargin <= *remaining / bytes_per_key;
    if (fits || !remaining) table_->reserve(fits ? keys : in_.believable(keys));
  }

  void insert_waiting() {
    if (announced_.keys > 0 && !waiting_.empty()) reserve_announced();
    for (const auto& [entry, hash] : waiting_) table_->prefetch_bucket(hash);
    for (auto& [entry, hash] : waiting_) {
      if (table_->find({entry->key(), hash})) {
        in_.fail(fmt::format("Duplicate key {}", quote(entry->key().substr(0, 128))));
      } else {
        table_->insert(std::move(entry), hash);
      }
    }
    waiting_.clear();
  }

  /// `redis-cli --rdb -` cannot cut off the 40 hex digits that end a diskless transfer.
  bool only_end_mark_is_left() {
    constexpr size_t kMarkSize = 40;
    return !input_.fill(kMarkSize + 1) && input_.view().size() == kMarkSize &&
           input_.view().find_first_not_of("0123456789abcdef") == std::string_view::npos;
  }

  void read_footer() {
    if (dataset_.version >= kFirstVersionWithChecksum) {
      const uint64_t computed = input_.checksum();
      const auto stated = in_.fixed<uint64_t>();
      dataset_.was_verified = options_.checksum && stated != 0;
      if (dataset_.was_verified && stated != computed)
        in_.fail(fmt::format("{}: the checksum does not match", log_phrase::kBadChecksum));
    }
    if (options_.is_preamble || !in_.ok()) return;
    // Without a checksum to vouch for it, an early end is most likely a damaged byte.
    if (input_.fill(1) && !dataset_.was_verified && !only_end_mark_is_left())
      in_.fail("Data after the end of the RDB");
    while (input_.fill(1)) input_.consume(input_.view().size());  // a frame is checked at its end
    if (!input_.status()) in_.fail(input_.status().error().message());
  }

  InputWindow& input_;
  Reader in_;
  const Keyspace& keyspace_;
  const LoadOptions& options_;
  HashTemplates hash_templates_;
  ReadContext context_;
  Dataset dataset_;
  KeyTable* table_;
  Announcement announced_;
  Preface preface_;
  std::string key_;
  std::vector<std::pair<EntryPtr, uint64_t>> waiting_;
};

}  // namespace

Result<Dataset> load_dataset(InputWindow& input, const Keyspace& keyspace, const LoadOptions& options) {
  return Loader(input, keyspace, options).load();
}

Result<Dataset> load_file(FileSource& file, Source& source, const Keyspace& keyspace,
                          const LoadOptions& options) {
  const auto unpacked = file.starts_with(kLz4FrameMagic) ? read_lz4_frames(source) : nullptr;
  InputWindow input(unpacked ? *unpacked : source);
  return load_dataset(input, keyspace, options);
}

Status install(const DataParts& parts, Dataset& dataset, bool frees_lazily) {
  const auto commits = DUNLIN_TRY(decode_module_aux(parts.modules, dataset.module_aux));
  const Status restored = parts.functions.restore(dataset.functions, FunctionLibraries::Policy::kFlush);
  if (!restored) return Error::format("Failed loading a function library: {}", restored.error().message());
  Keyspace& keyspace = parts.keyspace;
  for (Database& db : keyspace) {
    KeyTable old = db.exchange_keys(std::move(dataset.tables[db.index()]));
    if (frees_lazily) keyspace.reclaimer.dispose_later(std::move(old));
  }
  dataset.tables.clear();
  keyspace.signals.flushed();
  for (const auto& commit : commits) commit();
  return {};
}

}  // namespace dunlin::rdb
