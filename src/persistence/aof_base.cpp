#include "dunlin/persistence/aof_base.h"

#include "dunlin/engine/function_libraries.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/keyspace/value_dispatch.h"
#include "dunlin/persistence/aof_format.h"
#include "dunlin/persistence/rdb_payload.h"

namespace dunlin::aof {
namespace {

constexpr size_t kItemsPerCommand = 64;
constexpr size_t kBaseBatchSize = 256 * 1024;

/// No command makes an entry pending once it is deleted, or adds one without fields, as Redis's modules can.
bool commands_can_rebuild(const Stream& stream) {
  StreamFinder finder(stream);
  for (const auto& [name, group] : stream.groups()) {
    for (const auto& item : group.pending()) {
      if (finder.find(item.key()) == nullptr) return false;
    }
  }
  bool all_have_fields = true;
  stream.walk({}, Direction::kUp, [&](const StreamEntry& entry) {
    all_have_fields = entry.field_count() > 0;
    return all_have_fields;
  });
  return all_have_fields;
}

/// Writes the commands that make the data again.
class CommandBase {
 public:
  CommandBase(Sink& sink, const AofSettings& settings, const rdb::SaveOptions& options)
      : sink_(sink), settings_(settings), options_(options) {}

  Status write(const Engine& engine) {
    if (settings_.timestamps) buffer_.append(timestamp_line(engine.keyspace.now));
    if (engine.functions) {
      for (const std::string_view source : engine.functions->sources()) command({"FUNCTION", "LOAD", source});
    }
    for (const Database& db : engine.keyspace) {
      if (!db.table().empty()) command({"SELECT", Element(db.index())});
      db.table().for_each([this](const Entry& entry) {
        if (status_) write_entry(entry);
      });
    }
    end_batch();
    return status_;
  }

 private:
  void write_entry(const Entry& entry) {
    entry_ = &entry;
    if (entry.type() == ValueType::kString) {
      command({"SET", entry.key(), entry.string()});
    } else if (entry.type() == ValueType::kStream && commands_can_rebuild(entry.as<Stream>())) {
      write_stream(entry.as<Stream>());
    } else if (rdb::version_of(rdb::type_of(entry)) > rdb::kBaseVersion) {
      write_as_payload();
    } else {
      visit_value(entry, [this](const auto& value) { this->write_value(value); });
    }
    if (entry.has_deadline()) command({"PEXPIREAT", entry.key(), Element(entry.deadline())});
    if (options_.on_key) options_.on_key();
  }

  void write_value(const List& list) {
    start_items("RPUSH", list.size());
    list.walk(ListEnd::kFront, 0, list.size(), [this](Element element) {
      item({element});
      return true;
    });
  }
  void write_value(const Set& set) {
    start_items("SADD", set.size());
    set.for_each([this](Element member) { item({member}); });
  }
  void write_value(const ZSet& set) {
    start_items("ZADD", set.size());
    set.for_each([this](Element member, double score) { item({NumberText(score).view(), member}); });
  }
  void write_value(const Hash& hash) {
    start_items("HSET", hash.size());
    hash.for_each([this](Element field, Element value) { item({field, value}); });
  }
  void write_value(const auto& /*value*/) { write_as_payload(); }

  void write_stream(const Stream& stream) {
    const std::string_view key = entry_->key();
    if (stream.empty()) command({"XADD", key, "MAXLEN", "0", "0-1", "", ""});
    stream.walk({}, Direction::kUp, [&](const StreamEntry& entry) {
      out_.array(3 + 2 * entry.field_count());
      out_.bulk("XADD");
      out_.bulk(key);
      out_.bulk(StreamIdText(entry.id()).view());
      entry.for_each([this](Element text) { out_.bulk(text); });
      end_batch_if_full();
      return true;
    });
    const StreamHistory& history = stream.history();
    command({"XSETID", key, StreamIdText(history.last_id).view(), "ENTRIESADDED",
             Element(history.entries_added), "MAXDELETEDID", StreamIdText(history.max_deleted_id).view()});
    for (const auto& [name, group] : stream.groups()) write_group(name, group);
  }
  void write_group(std::string_view name, const ConsumerGroup& group) {
    const std::string_view key = entry_->key();
    command({"XGROUP", "CREATE", key, name, StreamIdText(group.last_id).view(), "ENTRIESREAD",
             Element(group.entries_read)});
    for (const auto& [consumer_name, consumer] : group.consumers()) {
      if (consumer.pending.empty()) command({"XGROUP", "CREATECONSUMER", key, name, consumer.name});
    }
    for (const auto& item : group.pending()) {
      const Delivery& delivery = item.value;
      command({"XCLAIM", key, name, delivery.consumer->name, "0", StreamIdText(item.key()).view(), "TIME",
               Element(delivery.time), "RETRYCOUNT", Element(delivery.count), "JUSTID", "FORCE"});
    }
  }

  /// For what holds more than its elements.
  void write_as_payload() {
    command({"RESTORE", entry_->key(), "0", std::string_view(rdb::dump_value(*entry_, options_.uses_lzf))});
  }

  void start_items(std::string_view name, size_t count) {
    name_ = name;
    items_left_ = count;
  }
  void item(std::initializer_list<Element> words) {
    if (items_in_command_ == 0) {
      items_in_command_ = std::min(items_left_, kItemsPerCommand);
      items_left_ -= items_in_command_;
      out_.array(2 + items_in_command_ * words.size());
      out_.bulk(name_);
      out_.bulk(entry_->key());
    }
    for (const Element word : words) out_.bulk(word);
    if (--items_in_command_ == 0) end_batch_if_full();
  }
  void command(std::initializer_list<Element> words) {
    out_.bulk_array(words);
    end_batch_if_full();
  }

  void end_batch_if_full() {
    if (buffer_.size() >= kBaseBatchSize) end_batch();
  }
  void end_batch() {
    std::string bytes = buffer_.take();
    if (settings_.checksums && !bytes.empty()) {
      Batch batch;
      batch.add(bytes);
      batch.end(bytes);
    }
    if (status_) status_ = sink_.write(bytes);
  }

  Sink& sink_;
  const AofSettings& settings_;
  const rdb::SaveOptions& options_;
  OutputBuffer buffer_;
  Reply out_{buffer_, Protocol::kResp2};
  Status status_;
  const Entry* entry_ = nullptr;
  std::string_view name_;
  size_t items_left_ = 0;
  size_t items_in_command_ = 0;
};

}  // namespace

Status write_base(const Storage& storage, const AofSettings& settings, const std::string& path,
                  std::function<void()> on_key) {
  rdb::SaveOptions options = storage.rdb.save_options(std::move(on_key));
  options.aux["aof-base"] = "1";
  DraftFile file(storage.files, path, settings.syncs_base_early);
  const Status written = settings.has_rdb_base ? rdb::save_dataset(storage.engine, file, options)
                                               : CommandBase(file, settings, options).write(storage.engine);
  return written ? file.keep() : written;
}

}  // namespace dunlin::aof
