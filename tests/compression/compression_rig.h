#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

#include "dunlin/base/random.h"
#include "dunlin/keyspace/keyspace.h"
#include "support/command_test.h"

namespace dunlin {

/// Records that resemble each other, and no others of another seed, but repeat nothing within one.
class RecordMaker {
 public:
  explicit RecordMaker(uint64_t seed) : random_(seed) {
    for (int i = 0; i < 100; ++i) phrases_.push_back(letters(40));
  }

  /// 46 bytes for each phrase.
  std::string next(size_t phrases = 12) {
    std::string record;
    const size_t first = random_.below(phrases_.size());
    for (size_t i = 0; i < phrases; ++i) record += phrases_[(first + 7 * i) % phrases_.size()] + letters(6);
    return record;
  }

 private:
  std::string letters(size_t size) {
    std::string text(size, '\0');
    for (char& letter : text) letter = static_cast<char>('a' + random_.below(26));
    return text;
  }

  Random random_;
  std::vector<std::string> phrases_;
};

class CompressionRig : public CommandTest {
 public:
  CompressionRig() : CommandTest("enable-debug-command yes") {}

  int64_t figure(std::string_view name) {
    return std::stoll(client.info(fmt::format("compression_{}", name)));
  }
  bool is_compressed(std::string_view key, int db = 0) {
    const Entry* entry = core().keyspace[db].table().find(key);
    return entry != nullptr && entry->compressed() != nullptr;
  }

  /// The keys are `prefix` and a number from 0.
  std::vector<std::string> store_records(std::string_view prefix, uint64_t seed, int count = 1500) {
    RecordMaker maker(seed);
    std::vector<std::string> records;
    for (int i = 0; i < count; ++i) {
      records.push_back(maker.next());
      EXPECT_EQ(client.query_words({"SET", fmt::format("{}{}", prefix, i), records.back()}).text, "OK");
    }
    return records;
  }
  void expect_records(std::string_view prefix, const std::vector<std::string>& records) {
    for (size_t i = 0; i < records.size(); ++i)
      ASSERT_EQ(query(fmt::format("GET {}{}", prefix, i)).text, records[i]) << i;
  }

  /// Lets time pass and the other thread work.
  void work(int64_t millis) {
    advance(millis);
    background.finish_all();
    advance(0);
  }
  /// Until compression has gone to sleep.
  void settle() {
    for (int i = 0; i < 5000; ++i) {
      work(130'000);
      if (i % 8 == 7 && figure("running") == 0) return;
    }
    FAIL() << "compression does not come to rest";
  }
};

}  // namespace dunlin
