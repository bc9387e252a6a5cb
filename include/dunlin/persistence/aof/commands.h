#pragma once

#include <initializer_list>
#include <string_view>

#include "dunlin/keyspace/entry.h"
#include "dunlin/persistence/byte_stream.h"
#include "dunlin/resp/reply.h"

namespace dunlin::aof {

/// Writes commands that make data again, for the base of an AOF that has no RDB preamble.
class CommandWriter {
 public:
  CommandWriter(Sink& sink, bool adds_checksums, bool uses_lzf)
      : sink_(sink), adds_checksums_(adds_checksums), uses_lzf_(uses_lzf) {}

  /// A line of the AOF's own, such as a timestamp.
  void annotate(std::string_view line) { buffer_.append(line); }
  /// Has the entry's type write its value, and adds the expiry time. Does nothing once the sink has failed.
  void write(const Entry& entry);
  /// Writes what is left, and gives the sink's first error.
  Status finish();

  /// The rest is for a type's traits. This is the key that is being written.
  std::string_view key() const { return entry_->key(); }
  void command(std::initializer_list<Element> words);
  /// The same, word by word.
  void start_command(size_t words) { out_.array(words); }
  void word(Element text) { out_.bulk(text); }
  void end_command();
  /// `name key item...`, in as many commands as `count` items take. Follow it with that many calls of item().
  void start_items(std::string_view name, size_t count);
  void item(std::initializer_list<Element> words);
  /// RESTORE, for a value that no other commands can make.
  void restore();

 private:
  void end_batch();

  Sink& sink_;
  bool adds_checksums_;
  bool uses_lzf_;
  OutputBuffer buffer_;
  Reply out_{buffer_, Protocol::kResp2};
  Status status_;
  const Entry* entry_ = nullptr;
  std::string_view name_;
  size_t items_left_ = 0;
  size_t items_in_command_ = 0;
};

}  // namespace dunlin::aof
