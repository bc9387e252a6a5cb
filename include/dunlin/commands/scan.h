#pragma once

#include <optional>
#include <string_view>

#include "dunlin/base/function_ref.h"
#include "dunlin/engine/call.h"

namespace dunlin {

/// One call of SCAN or of its forms for collections: the options, and the page that it gathers.
class ScanPage {
 public:
  static Result<uint64_t> parse_cursor(const Call& call, size_t index);
  static Replied reply_empty(Reply reply);

  /// Reads the options from `first` on. `scanned` is the collection's type, or empty for the keyspace.
  Status parse_options(const Call& call, size_t first, std::optional<ValueType> scanned);
  std::optional<std::string_view> pattern() const { return pattern_; }
  bool wants_values() const { return wants_values_; }
  bool wants_type(ValueType type) const { return !type_ || equals_ignoring_case(*type_, kind_of(type).name); }

  /// Counts `name` towards COUNT, and tells whether it matches the pattern.
  bool considers(Element name);
  void add(Element item);

  /// Calls `step`, which takes a cursor and returns the next, until the page is full.
  uint64_t fill(uint64_t cursor, FunctionRef<uint64_t(uint64_t)> step) const;
  Replied reply(Reply reply, uint64_t next_cursor);

 private:
  uint64_t count_ = 10;
  std::optional<std::string_view> pattern_;
  std::optional<std::string_view> type_;
  bool wants_values_ = true;

  uint64_t considered_ = 0;
  size_t item_count_ = 0;
  OutputBuffer items_;
};

/// `xSCAN key cursor [options]`. `step(const T&, cursor, ScanPage&)` returns the next cursor.
template <class T, class Step>
Status scan_collection(Call& call, Step step) {
  const auto cursor = DUNLIN_TRY(ScanPage::parse_cursor(call, 2));
  const auto collection = DUNLIN_TRY(call.read<T>(1));
  if (!collection.exists()) return ScanPage::reply_empty(call.reply());
  ScanPage page;
  DUNLIN_TRY(page.parse_options(call, 3, T::kType));
  return page.reply(call.reply(),
                    page.fill(cursor, [&](uint64_t at) { return step(*collection, at, page); }));
}

}  // namespace dunlin
