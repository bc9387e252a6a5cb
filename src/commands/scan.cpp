#include "dunlin/commands/scan.h"

#include "dunlin/base/glob.h"
#include "dunlin/engine/options.h"
#include "dunlin/types/hash.h"
#include "dunlin/types/zset.h"

namespace dunlin {

Result<uint64_t> ScanPage::parse_cursor(const Call& call, size_t index) {
  const auto cursor = parse_unsigned_leniently(call.arg(index));
  if (!cursor) return Error("ERR invalid cursor");
  return *cursor;
}

Replied ScanPage::reply_empty(Reply reply) { return ScanPage().reply(reply, 0); }

Status ScanPage::parse_options(const Call& call, size_t first, std::optional<ValueType> scanned) {
  Options options(call, first);
  while (options.next()) {
    if (options.take("COUNT", 1)) {
      const int64_t count = DUNLIN_TRY(options.integer());
      if (count < 1) return errors::kSyntax;
      count_ = count;
    }
    if (options.take("MATCH", 1)) pattern_ = options.text();
    if (!scanned && options.take("TYPE", 1)) type_ = options.text();
    if (options.take("NOVALUES")) {
      if (scanned != Hash::kType) return Error("ERR NOVALUES option can only be used in HSCAN");
      wants_values_ = false;
    }
    if (options.take("NOSCORES")) {
      if (scanned != ZSet::kType) return Error("ERR NOSCORES option can only be used in ZSCAN");
      wants_values_ = false;
    }
  }
  return options.finish();
}

bool ScanPage::considers(Element name) {
  ++considered_;
  NumberText scratch;
  return !pattern_ || glob_match(*pattern_, name.text(scratch));
}

void ScanPage::add(Element item) {
  Reply(items_, Protocol::kResp2).bulk(item);
  ++item_count_;
}

uint64_t ScanPage::fill(uint64_t cursor, FunctionRef<uint64_t(uint64_t)> step) const {
  // Bounding the steps too keeps a call short in a sparse table.
  constexpr uint64_t kStepsPerItem = 10;
  uint64_t steps = 0;
  do {
    cursor = step(cursor);
  } while (cursor != 0 && considered_ < count_ && ++steps / kStepsPerItem < count_);
  return cursor;
}

Replied ScanPage::reply(Reply reply, uint64_t next_cursor) {
  reply.array(2);
  reply.bulk_integer(static_cast<int64_t>(next_cursor));
  reply.array(item_count_);
  return reply.raw(items_.take());
}

}  // namespace dunlin
