#include "dunlin/persistence/aof/commands.h"

#include <algorithm>
#include <cassert>

#include "dunlin/persistence/aof/format.h"
#include "dunlin/persistence/rdb/payload.h"

namespace dunlin::aof {
namespace {

constexpr size_t kItemsPerCommand = 64;
constexpr size_t kBaseBatchSize = 256 * 1024;

}  // namespace

void CommandWriter::write(const Entry& entry) {
  if (!status_) return;
  entry_ = &entry;
  entry.kind().write_aof(*this, entry);
  assert(items_left_ + items_in_command_ == 0);
  if (entry.has_deadline()) command({"PEXPIREAT", key(), Element(entry.deadline())});
}

Status CommandWriter::finish() {
  end_batch();
  return status_;
}

void CommandWriter::command(std::initializer_list<Element> words) {
  out_.bulk_array(words);
  end_command();
}

void CommandWriter::end_command() {
  if (buffer_.size() >= kBaseBatchSize) end_batch();
}

void CommandWriter::start_items(std::string_view name, size_t count) {
  name_ = name;
  items_left_ = count;
}

void CommandWriter::item(std::initializer_list<Element> words) {
  if (items_in_command_ == 0) {
    assert(items_left_ > 0);
    items_in_command_ = std::min(items_left_, kItemsPerCommand);
    items_left_ -= items_in_command_;
    start_command(2 + items_in_command_ * words.size());
    word(name_);
    word(key());
  }
  for (const Element each : words) word(each);
  if (--items_in_command_ == 0) end_command();
}

void CommandWriter::restore() {
  command({"RESTORE", key(), "0", std::string_view(rdb::dump_value(*entry_, uses_lzf_))});
}

void CommandWriter::end_batch() {
  std::string bytes = buffer_.take();
  if (adds_checksums_ && !bytes.empty()) {
    Batch batch;
    batch.add(bytes);
    batch.end(bytes);
  }
  if (status_) status_ = sink_.write(bytes);
}

}  // namespace dunlin::aof
